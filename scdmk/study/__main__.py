"""Run one job: python -m scdmk.study MODULE:FUNCTION FILES, where FILES is JSON."""

import json
import os
import sys

from scdmk.errors import ScdmkError
from scdmk.study.run.runner import run_job


def main(call: str, files: str) -> None:
    named = json.loads(files)
    os.chdir(named["folder"])
    try:
        run_job(call, named["inputs"], named["outputs"])
    except (ScdmkError, OSError, MemoryError) as error:
        sys.stderr.write(f"error: {str(error) or 'out of memory; use a smaller case'}\n")
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None


if __name__ == "__main__":
    main(*sys.argv[1:])
