//! The instrumented functions that a thread is in.

use crate::engine::access::Site;
use crate::front::native::names::Chain;

#[derive(Clone, Copy)]
pub struct Call {
    /// Where the function returns to.
    pub returns_to: u64,
    /// Its stack pointer, by which frames that were left without a return are found.
    pub stack: u64,
    /// In a function of the standard library: where the user's code called the library. Otherwise 0.
    pub user_site: u64,
    /// Whether the monitor must hear of its end: it is a region or a primitive, or a hunt knows of it.
    pub is_followed: bool,
    /// Whether it is one of the thread's running [primitives](super::primitives).
    pub is_primitive: bool,
}

impl Call {
    /// Whether it is of the user's code, or the user's own call into a library.
    fn is_hunted(&self) -> bool {
        self.user_site == 0 || self.user_site == self.returns_to
    }
}

#[derive(Default)]
#[repr(C)]
pub struct Calls {
    /// That of the innermost call.
    pub user_site: u64,
    calls: Vec<Call>,
    /// How many named regions are open.
    open_regions: u32,
    /// The depth of the function that holds the outermost named region.
    region_depth: usize,
}

impl Calls {
    pub fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    pub fn depth(&self) -> usize {
        self.calls.len()
    }

    pub fn innermost(&self) -> Option<Call> {
        self.calls.last().copied()
    }

    /// Where the user would say that the hook which returns to `pc` was called.
    #[inline]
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

    /// Gives the site at which each call is, outermost first, and has their ends reported. All that one call into a
    /// standard library does counts as that one call.
    pub fn follow_for_hunt(&mut self, pc: u64, sites: &mut Vec<Site>) {
        let mut calls = self.calls.iter_mut().filter(|call| call.is_hunted()).peekable();
        while let Some(call) = calls.next() {
            call.is_followed = true;
            sites.push(Site(calls.peek().map_or(pc, |callee| callee.returns_to)));
        }
    }

    /// How many sites [`Calls::follow_for_hunt`] would give.
    pub fn depth_for_hunt(&self) -> usize {
        self.calls.iter().filter(|call| call.is_hunted()).count()
    }

    /// Where the innermost of the user's functions returns to.
    pub fn user_caller(&self) -> u64 {
        self.calls.iter().rfind(|call| call.user_site == 0).map_or(0, |call| call.returns_to)
    }

    /// Where the library has called itself since the user's code last called it, innermost first.
    pub fn library_callers(&self) -> impl Iterator<Item = u64> {
        let calls = self.calls.iter().rev().take_while(|call| call.user_site != 0 && call.user_site != call.returns_to);
        calls.map(|call| call.returns_to)
    }

    /// A named region begins here.
    #[inline]
    pub fn note_begin(&mut self) {
        if self.open_regions == 0 {
            self.region_depth = self.calls.len();
        }
        self.open_regions += 1;
    }

    #[inline]
    pub fn note_end(&mut self) {
        self.open_regions -= 1;
        if self.open_regions == 0 {
            self.region_depth = 0;
        }
    }

    /// Whether any of the user's functions is running. If none is, the next one is the body of a thread.
    pub fn has_user_function(&self) -> bool {
        self.calls.iter().any(|call| call.user_site == 0)
    }

    #[inline]
    pub fn push(&mut self, returns_to: u64, stack: u64, is_library: bool, is_region: bool) {
        let user_site = if is_library { self.site(returns_to) } else { 0 };
        self.calls.push(Call { returns_to, stack, user_site, is_followed: is_region, is_primitive: false });
        self.user_site = user_site;
    }

    pub fn mark_primitive(&mut self) {
        if let Some(call) = self.calls.last_mut() {
            (call.is_followed, call.is_primitive) = (true, true);
        }
    }

    /// Whether a call can be pushed without allocation.
    #[inline]
    pub fn has_room(&self) -> bool {
        self.calls.len() != self.calls.capacity()
    }

    pub fn pop(&mut self) -> Option<Call> {
        let call = self.calls.pop();
        self.user_site = self.calls.last().map_or(0, |call| call.user_site);
        call
    }

    /// Pops the innermost call, if a return with the stack pointer at `stack` ends just that, and it `may_end`.
    #[inline]
    pub fn try_pop(&mut self, stack: u64, may_end: impl FnOnce(Call) -> bool) -> bool {
        let (depth, &[.., caller, callee]) = (self.calls.len(), &self.calls[..]) else { return false };
        let ends = caller.stack >= stack && may_end(callee);
        if ends {
            self.calls.truncate(depth - 1);
            self.user_site = caller.user_site;
        }
        ends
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
