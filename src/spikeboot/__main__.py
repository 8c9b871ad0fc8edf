import sys

from spikeboot.cli import main

sys.exit(main())
