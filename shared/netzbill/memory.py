"""How often Python looks for garbage."""

import atexit
import gc


def collect_seldom() -> None:
    """Billing makes millions of small objects and next to no cycles; by default Python looks after every 700."""
    gc.set_threshold(50_000, 20, 100)
    atexit.register(gc.freeze)
