import time


def best_seconds(task, repeats=5, clock=time.perf_counter):
    """After one call that compiles and warms it.

    For a second at least: the machine's speed wanders, and a peer's repeats take that long.
    """
    task()
    times = []
    while len(times) < repeats or sum(times) < 1:
        began = clock()
        task()
        times.append(clock() - began)
    return min(times)


def verdict(is_met, target):
    return f"(target {target}: {'met' if is_met else 'MISSED'})"
