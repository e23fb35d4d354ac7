//! The threads that calls run on, and the watchdog over them.
//!
//! A call runs from start to end on one thread, with plain blocking code: its scripts, hooks and SQL need no
//! hops between threads. The price is a thread per call that waits, which the pools add on demand.

mod pool;
mod time_limit;

pub(crate) use pool::{Pool, blocking, on_own_thread, supervise};
pub(crate) use time_limit::{
    Abandon, TimeLimit, block_on, check_time, has_expired, limited, paused, sleep, wait_for_io, wait_for_own_work,
    wall_deadline, watch, within,
};
