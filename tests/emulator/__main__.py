"""`python -m tests.emulator` builds the emulator, which otherwise happens at its first use."""

import sys

from tools.incremental import BuildError

from .build import build

try:
    print(build())
except BuildError as error:
    sys.exit(str(error))
