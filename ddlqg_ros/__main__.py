"""``python -m ddlqg_ros`` is the ``ddlqg`` command."""

import sys

from ddlqg_ros.cli import main

sys.exit(main())
