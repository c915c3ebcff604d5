//! The edges of creating and joining a thread or fiber.

use super::Context;
use crate::engine::access::Op;
use crate::front::native::keys;

impl Context {
    /// This thread is about to create another. Returns the other's number.
    pub fn fork(&mut self, pc: u64) -> u64 {
        let number = self.thread.monitor().next_thread_number();
        self.forget(keys::of_thread(number), 1);
        self.synchronise(Op::Fork, keys::of_thread(number), pc);
        number
    }

    /// This is the thread that [`Context::fork`] gave `number` to.
    pub fn start_as(&mut self, number: u64, pc: u64) {
        if !self.tokens.contains(&number) {
            self.tokens.push(number);
        }
        self.synchronise(Op::Start, keys::of_thread(number), pc);
    }

    pub fn join(&mut self, number: u64, pc: u64) {
        self.synchronise(Op::Join, keys::of_thread(number), pc);
    }

    pub fn finish(mut self) {
        let names = self.names(0);
        if self.follow_fork() && self.may_go_on() {
            self.warn_if_ignoring();
            self.thread.wind_up(&names);
            for number in std::mem::take(&mut self.tokens) {
                self.thread.access(Op::Exit, keys::of_thread(number), 1, Default::default(), &names);
            }
            self.thread.finish(&names);
        }
    }
}
