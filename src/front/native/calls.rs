//! The instrumented functions that a thread is in.

use super::names::Chain;

#[derive(Clone, Copy)]
pub struct Call {
    /// Where the function returns to.
    pub returns_to: u64,
    /// Its stack pointer, by which frames that were left without a return are found.
    pub stack: u64,
    /// In a function of the standard library: where the user's code called the library. Otherwise 0.
    pub user_site: u64,
    pub is_region: bool,
}

#[derive(Default)]
pub struct Calls {
    calls: Vec<Call>,
    /// That of the innermost call.
    user_site: u64,
    /// The depth of the function that holds the outermost named region.
    region_depth: usize,
}

impl Calls {
    pub fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    /// Where the user would say that the hook which returns to `pc` was called.
    #[inline(always)]
    pub fn site(&self, pc: u64) -> u64 {
        if self.user_site == 0 { pc } else { self.user_site }
    }

    /// The site, and the callers of its function inside the open region. Locks are so often taken in wrappers that a
    /// site alone says little.
    #[inline(always)]
    pub fn chain(&self, pc: u64) -> Chain {
        let Some(inside @ [_, ..]) = self.calls.get(self.region_depth.max(1)..) else { return [self.site(pc), 0, 0] };
        let mut callers = inside.iter().rev().filter(|call| call.user_site == 0).map(|call| call.returns_to);
        [self.site(pc), callers.next().unwrap_or(0), callers.next().unwrap_or(0)]
    }

    /// The outermost named region begins here or, if not `open`, has ended.
    pub fn mark_region(&mut self, open: bool) {
        self.region_depth = if open { self.calls.len() } else { 0 };
    }

    /// Whether any of the user's functions is running. If none is, the next one is the body of a thread.
    pub fn has_user_function(&self) -> bool {
        self.calls.iter().any(|call| call.user_site == 0)
    }

    #[inline(always)]
    pub fn push(&mut self, returns_to: u64, stack: u64, is_library: bool, is_region: bool) {
        let user_site = if is_library { self.site(returns_to) } else { 0 };
        self.calls.push(Call { returns_to, stack, user_site, is_region });
        self.user_site = user_site;
    }

    /// Pushes a call that is no region, if that takes no allocation.
    #[inline(always)]
    pub fn try_push(&mut self, returns_to: u64, stack: u64, is_library: bool) -> bool {
        let has_room = self.calls.len() != self.calls.capacity();
        if has_room {
            self.push(returns_to, stack, is_library, false);
        }
        has_room
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Call> {
        let call = self.calls.pop();
        self.user_site = self.calls.last().map_or(0, |call| call.user_site);
        call
    }

    /// Pops the innermost call, if a return with the stack pointer at `stack` ends just that one, and no region.
    #[inline(always)]
    pub fn try_pop(&mut self, stack: u64) -> bool {
        matches!(self.calls[..], [.., caller, callee] if !callee.is_region && caller.stack >= stack)
            && self.pop().is_some()
    }

    pub fn innermost_is_in(&self, stack: std::ops::Range<u64>) -> bool {
        self.calls.last().is_some_and(|call| stack.contains(&call.stack))
    }

    /// How many calls are left behind when the stack pointer jumps back to `stack`.
    pub fn left_by_jump_to(&self, stack: u64) -> usize {
        let deeper = self.calls.iter().position(|call| call.stack < stack);
        // A handler on an alternate signal stack may be above the thread's own.
        let elsewhere = self.calls.windows(2).position(|pair| pair[1].stack > pair[0].stack.max(stack));
        self.calls.len() - deeper.into_iter().chain(elsewhere.map(|index| index + 1)).min().unwrap_or(self.calls.len())
    }
}
