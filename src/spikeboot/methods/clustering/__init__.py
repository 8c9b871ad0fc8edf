"""Anatomical clustering (Stark and Abeles 2005, section 4.4)."""

from spikeboot.methods.clustering.sites import ClusteringResult, clustering

__all__ = ["ClusteringResult", "clustering"]
