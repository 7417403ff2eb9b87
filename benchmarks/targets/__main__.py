from benchmarks.harness import show
from benchmarks.targets import calibration, hedge_kernel, library, service

twin_nanoseconds, kernel_row = hedge_kernel.measure()
rows = [
    kernel_row,
    service.whole_job(twin_nanoseconds),
    calibration.measure(),
    service.two_workers(),
    library.large_book(),
    *library.standard_errors(),
    *service.shortest_request(),
    *library.scaling(),
]
show("Speed targets", ["work", "modelcap", "beside", "ratio", "target"], rows)
