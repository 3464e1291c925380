//! Whether a large job can fit, asked before it allocates.

/// Below this, asking costs more than it is worth.
const SMALL: usize = 1 << 28;

/// False if the process or its container could not hold this many more bytes.
pub fn fits_in_memory(bytes: usize) -> bool {
    let limit = |path: &str| std::fs::read_to_string(path).ok()?.trim().parse::<usize>().ok();
    let groups = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let reserve = || {
        let mut room = Vec::<u8>::new();
        let granted = room.try_reserve_exact(bytes).is_ok();
        // The optimiser would otherwise assume that an unused allocation succeeds.
        std::hint::black_box(&room);
        granted
    };
    bytes < SMALL || groups.into_iter().filter_map(limit).all(|limit| bytes <= limit) && reserve()
}
