import sys

from baranov.cli import main

sys.exit(main())
