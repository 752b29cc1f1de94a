import time


def best_seconds(task, repeats=5):
    """After one call that compiles and warms it."""
    task()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        task()
        times.append(time.perf_counter() - began)
    return min(times)


def verdict(is_met, target):
    return f"(target {target}: {'met' if is_met else 'MISSED'})"
