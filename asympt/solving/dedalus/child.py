"""The child process, which alone imports Dedalus. It imports nothing of asympt.

It reads pickled scripts from standard input, and writes to standard output a pickled
dictionary for each. It ends as soon as its input closes, even in mid-calculation.
"""

import os
import pickle
import queue
import sys
import threading
import traceback
from typing import Any

import numpy as np


def run(script: str, with_fields: bool) -> dict[str, Any]:
    """The keywords of an `Output`, or the reason why the script stopped."""
    names: dict[str, Any] = {"__name__": "__main__"}
    try:
        exec(compile(script, "<script>", "exec"), names)
    except SystemExit as stop:
        return {"failure": str(stop)}
    except Exception as error:
        return {"failure": f"{type(error).__name__}: {error}"}

    def norm(field: Any) -> float:
        return float(np.sqrt(abs(names["average"](field @ field))))

    fields, harmonics = names["fields"], names["degrees"].size
    return {
        "drift": names["drift"],
        "dispersion": names["dispersion"],
        "parts": names["rates"],
        "finest": names["finest"],
        "imbalances": names["imbalances"],
        "uncertainty": names.get("uncertainty"),
        "norms": {name: norm(field) for name, field in fields.items()},
        "fields": {name: field["g"] for name, field in fields.items() if with_fields},
        "grids": [grid.ravel() for grid in names["dist"].local_grids(*names["bases"])],
        "directions": np.array(names["q"]),
        "weighted_harmonics": names["table"][:harmonics] * names["weights"],
    }


def listen(requests: queue.SimpleQueue) -> None:
    """Pass on the requests, and end the process when the parent has gone."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    """Serve the parent."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what Dedalus, MPI and the scripts print must not pass for a reply
    requests: queue.SimpleQueue = queue.SimpleQueue()
    threading.Thread(target=listen, args=(requests,), daemon=True).start()

    import dedalus.public  # noqa: F401

    reply: dict[str, Any] = {}  # the first one says that MPI and Dedalus have started
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        reply = run(*requests.get())


if __name__ == "__main__":
    try:
        main()
    except BaseException:
        traceback.print_exc()
        os._exit(1)  # an ordinary exit would trip over the thread that reads
