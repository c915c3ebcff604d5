//! What a thread does to a shared object, which of those operations conflict, and the cycles that they form.

/// An operation on a variable, a lock or a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Op {
    Read,
    Write,
    /// Taking a lock exclusively.
    Acquire,
    Release,
    /// Taking a lock that other readers may hold too.
    AcquireShared,
    ReleaseShared,
    /// Posting to a semaphore, arriving at a barrier, counting a latch down. Signals commute with each other.
    Signal,
    /// Returning from a wait for earlier signals.
    Await,
    /// Creating a thread.
    Fork,
    /// The first step of a created thread.
    Start,
    /// The last step of a thread.
    Exit,
    Join,
}

impl Op {
    pub const COUNT: usize = Op::Join as usize + 1;

    /// Whether the operation is on a variable.
    #[inline]
    pub fn is_data(self) -> bool {
        matches!(self, Op::Read | Op::Write)
    }

    /// Whether `self` must stay after `earlier`, when another thread did that to the same object.
    #[inline]
    pub fn conflicts_with(self, earlier: impl Into<OpBit>) -> bool {
        use Op::*;
        earlier.into().is_among(match self {
            Read => set([Write]),
            Write => set([Read, Write]),
            Acquire => set([Release, ReleaseShared]),
            AcquireShared => set([Release]),
            Await => set([Signal]),
            Start => set([Fork]),
            Join => set([Exit]),
            Release | ReleaseShared | Signal | Fork | Exit => set([]),
        })
    }

    /// Whether any later operation can conflict with this one.
    #[inline]
    pub fn leaves_mark(self) -> bool {
        !matches!(self, Op::Acquire | Op::AcquireShared | Op::Await | Op::Start | Op::Join)
    }

    /// Whether `earlier`, by any thread, can be forgotten: what conflicts with it is ordered after `self` too.
    #[inline]
    pub fn supersedes(self, earlier: impl Into<OpBit>) -> bool {
        use Op::*;
        earlier.into().is_among(match self {
            Write => set([Read, Write]),
            Release => set([Release, ReleaseShared]),
            Fork => set([Fork]),
            Exit => set([Exit]),
            _ => set([]),
        })
    }
}

/// The number of an operation. Unlike an [`Op`], it comes out of an [`OpSite`] without a branch.
#[derive(Clone, Copy)]
pub struct OpBit(u8);

impl OpBit {
    #[inline]
    fn is_among(self, set: u16) -> bool {
        set >> self.0 & 1 != 0
    }
}

impl From<Op> for OpBit {
    #[inline]
    fn from(op: Op) -> OpBit {
        OpBit(op as u8)
    }
}

impl From<OpSite> for OpBit {
    #[inline]
    fn from(op_site: OpSite) -> OpBit {
        OpBit((op_site.0 % (1 << OpSite::OP_BITS)) as u8)
    }
}

/// A bit for each operation, so that a test needs no branch.
#[inline]
fn set<const N: usize>(ops: [Op; N]) -> u16 {
    ops.into_iter().fold(0, |set, op| set | 1 << op as u8)
}

/// A place in the program, in its front end's state: a code address, or an index into a table. At most 47 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Site(pub u64);

/// The name of an atomic region, as an index into a table of names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Label(pub u32);

impl Label {
    /// Outside every region.
    pub const NONE: Label = Label(0);
    /// A region without a name. An [`OpSite`] also stands this in for labels that it has no room for.
    pub const UNNAMED: Label = Label(1);
    /// A critical section that is atomic because nothing else was named.
    pub const CRITICAL_SECTION: Label = Label(2);
    /// The first label that stands for a name.
    pub const FIRST_NAMED: Label = Label(3);

    /// The label that an [`OpSite`] keeps for this one.
    #[inline]
    pub fn in_op_site(self) -> Label {
        if self.0 >> OpSite::LABEL_BITS == 0 { self } else { Label::UNNAMED }
    }
}

/// An operation, its site and its outermost region, in one word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct OpSite(u64);

impl OpSite {
    const OP_BITS: u32 = 4;
    const LABEL_BITS: u32 = 13;
    const SITE_SHIFT: u32 = Self::OP_BITS + Self::LABEL_BITS;

    #[inline]
    pub fn new(op: Op, site: Site, region: Label) -> OpSite {
        OpSite(site.0 << Self::SITE_SHIFT | u64::from(region.in_op_site().0) << Self::OP_BITS | op as u64)
    }

    #[inline]
    pub fn op(self) -> Op {
        use Op::*;
        // A match, unlike a table, lets the compiler see through an `OpSite` that was just made.
        match self.0 % (1 << Self::OP_BITS) {
            0 => Read,
            1 => Write,
            2 => Acquire,
            3 => Release,
            4 => AcquireShared,
            5 => ReleaseShared,
            6 => Signal,
            7 => Await,
            8 => Fork,
            9 => Start,
            10 => Exit,
            _ => Join,
        }
    }

    #[inline]
    pub fn is(self, op: Op) -> bool {
        self.0 % (1 << Self::OP_BITS) == op as u64
    }

    pub fn site(self) -> Site {
        Site(self.0 >> Self::SITE_SHIFT)
    }

    pub fn region(self) -> Label {
        Label((self.0 >> Self::OP_BITS) as u32 % (1 << Self::LABEL_BITS))
    }
}

/// One end of a conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// The thread's number, which is never reused.
    pub thread: u64,
    /// The thread's own clock, which ticks at every begin, nested ones too.
    pub time: u64,
    pub op_site: OpSite,
}

/// Two conflicting operations, in the order in which they happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub from: Access,
    pub to: Access,
    /// The first byte that both touched or, in a trace, the number of the variable, lock or thread.
    pub object: u64,
}

/// A proof that a transaction was not atomic.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The operation at which the engine knew. Its thread's open transaction is on the cycle.
    pub closing: Access,
    /// What `closing` touched.
    pub object: u64,
    /// Each edge starts in the thread where the one before it ends; the last ends at `closing`, in the transaction
    /// where the first starts. Empty if the engine keeps no edges.
    pub cycle: Vec<Edge>,
    /// The first step is a write, and the thread that it leads to wrote there too, as happens to a counter.
    pub is_overwritten: bool,
    /// Other cycles that the same event closed, the more telling first. They have none of their own.
    pub others: Vec<Violation>,
}

impl Violation {
    pub fn new(closing: Access, object: u64, cycle: Vec<Edge>) -> Violation {
        let is_overwritten =
            cycle.first().is_some_and(|it| it.from.op_site.is(Op::Write) && it.to.op_site.is(Op::Write));
        Violation { closing, object, cycle, is_overwritten, others: Vec::new() }
    }

    /// Whether the cycle starts and ends on one variable, or on one lock.
    pub fn returns_to_its_object(&self) -> bool {
        let is_data = self.closing.op_site.op().is_data();
        self.cycle
            .first()
            .is_some_and(|first| first.object == self.object && first.from.op_site.op().is_data() == is_data)
    }
}
