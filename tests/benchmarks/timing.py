import time


def best_seconds(task, repeats=5, clock=time.perf_counter):
    """After one call that compiles and warms it."""
    task()
    times = []
    for _ in range(repeats):
        began = clock()
        task()
        times.append(clock() - began)
    return min(times)


def verdict(is_met, target):
    return f"(target {target}: {'met' if is_met else 'MISSED'})"
