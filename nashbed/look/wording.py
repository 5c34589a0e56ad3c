"""What both pages say about a run, from its summary."""

from nashbed.folder.reader import Batch, Run


def algorithm(result: Run | Batch) -> str:
    return str(result.summary.get("algorithm_label") or result.summary["algorithm"])
