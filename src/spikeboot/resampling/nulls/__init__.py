"""Ways to rearrange labels or events under a null hypothesis, apart from any statistic."""
