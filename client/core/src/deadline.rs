//! One alarm serves all deadlines, since a timer for each call would cost more than the call.

use crate::command::Io;

pub(crate) struct Alarm {
    /// Infinite while none is set.
    due: f64,
}

impl Alarm {
    pub(crate) fn new() -> Self {
        Self { due: f64::INFINITY }
    }

    pub(crate) fn ring_by(&mut self, deadline: f64, io: &mut Vec<Io>) {
        if deadline < self.due {
            self.due = deadline;
            io.push(Io::SetAlarm(deadline));
        }
    }

    /// Returns false for an alarm that another has replaced.
    pub(crate) fn acknowledge(&mut self, due: f64) -> bool {
        let is_current = due == self.due;
        if is_current {
            self.due = f64::INFINITY;
        }
        is_current
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_earlier_deadline_replaces_the_alarm() {
        let mut alarm = Alarm::new();
        let mut io = Vec::new();
        for deadline in [f64::INFINITY, 500.0, 500.0, 900.0, 100.0] {
            alarm.ring_by(deadline, &mut io);
        }
        assert_eq!(io, [Io::SetAlarm(500.0), Io::SetAlarm(100.0)]);
        assert!(!alarm.acknowledge(500.0));
        assert!(alarm.acknowledge(100.0));
    }
}
