//! The three clocks of a variable, in one block: fetching them from memory is most of an event's time.

use prefetch_index::prefetch_index;

use super::vector_clock::join_into;

/// W_x, R_x and chR_x, each as long as the others.
#[derive(Default)]
pub struct VariableClocks(Box<[u64]>);

impl VariableClocks {
    #[inline]
    fn part(&self, index: usize) -> &[u64] {
        let width = self.0.len() / 3;
        &self.0[index * width..][..width]
    }

    /// W_x: the last write.
    pub fn write(&self) -> &[u64] {
        self.part(0)
    }

    /// R_x: all reads, joined.
    pub fn reads(&self) -> &[u64] {
        self.part(1)
    }

    /// chR_x: all reads, each without its own thread's component.
    pub fn check_reads(&self) -> &[u64] {
        self.part(2)
    }

    /// The three, with room for `threads`.
    #[inline]
    fn widened(&mut self, threads: usize) -> [&mut [u64]; 3] {
        if self.0.len() < 3 * threads {
            let mut wider = vec![0; 3 * threads];
            wider.chunks_mut(threads).enumerate().for_each(|(index, part)| _ = join_into(part, self.part(index)));
            self.0 = wider.into();
        }
        let width = self.0.len() / 3;
        let (write, rest) = self.0.split_at_mut(width);
        let (reads, check_reads) = rest.split_at_mut(width);
        [write, reads, check_reads]
    }

    pub fn set_write(&mut self, clock: &[u64]) {
        let [write, ..] = self.widened(clock.len());
        write[..clock.len()].copy_from_slice(clock);
        write[clock.len()..].fill(0);
    }

    pub fn join_write(&mut self, clock: &[u64]) {
        join_into(self.widened(clock.len())[0], clock);
    }

    /// Takes in a read by `thread`, whose `clock` has that thread's component.
    pub fn add_read(&mut self, thread: usize, clock: &[u64]) {
        let [_, reads, check_reads] = self.widened(clock.len());
        let own = check_reads[thread];
        for ((read, check), &time) in reads.iter_mut().zip(check_reads.iter_mut()).zip(clock) {
            (*read, *check) = (time.max(*read), time.max(*check));
        }
        check_reads[thread] = own;
    }

    /// Asks the processor for the start of the block.
    pub fn prefetch(&self) {
        const WORDS_PER_LINE: usize = 8;
        (0..self.0.len().min(4 * WORDS_PER_LINE)).step_by(WORDS_PER_LINE).for_each(|at| prefetch_index(&self.0, at));
    }
}
