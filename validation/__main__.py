"""`python -m validation`."""

import sys

from validation.suite import main

sys.exit(main())
