//! Makes rare schedules common: pauses a thread in the middle of a region, until an intruder arrives.
//!
//! It only delays threads, so whatever is reported did happen.

use std::hash::BuildHasher;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::{Monitor, Thread};
use crate::engine::access::Site;
use crate::report::{Frame, Names};
use crate::sync::{lock, nap};
use crate::time::Instant;

/// The first pause at a place. Threads that were just created need this long to get going.
const LONGEST_PAUSE: Duration = Duration::from_millis(40);
const SHORTEST_PAUSE: Duration = Duration::from_micros(200);
const POLL: Duration = Duration::from_micros(50);
/// The first conflict is usually a lock. This lets the intruder go on to the variables, which make the better report.
const GRACE: Duration = Duration::from_micros(500);
/// How long a thread waits, before its first operation outside a region, for another to pause. An intruder that runs
/// only once is no use if it is early.
const HOLD_BACK: Duration = Duration::from_millis(8);
/// Pauses may add up to this, and then to `BUDGET_SHARE` of the run's time.
const ALLOWANCE: Duration = Duration::from_millis(250);
const BUDGET_SHARE: f64 = 0.3;
/// After this many pauses at a place that brought nothing, ever more visits to it go without one.
const PATIENCE: u32 = 4;
/// A place whose bug is known needs no more help than one that never pays.
const SPENT: u32 = 24;
/// A region remembers this many of the objects that it has used.
const MAX_OBJECTS: usize = 16;
/// Stands for the object of a step where the front end does not know it.
const UNKNOWN_OBJECT: u64 = 0;

/// A seed that differs from run to run.
pub fn fresh_seed() -> u64 {
    std::hash::RandomState::new().hash_one(0) >> 32
}

/// What has been learned about pausing at one site.
#[derive(Default)]
struct Place {
    misses: u32,
    /// How many threads had been made at the latest pause. A newcomer may be the intruder that was missing.
    threads: u64,
    /// When the pause that a thread is making here ends. A second thread passes, to be its intruder.
    paused_until: Option<Instant>,
}

/// A pause that is going on.
#[derive(Clone, Copy, PartialEq)]
struct Pause {
    thread: u64,
    site: Site,
    /// The object of the next step, unless the region has used it before.
    new_object: Option<u64>,
}

struct Ledger {
    places: FxHashMap<Site, Place>,
    pauses: Vec<Pause>,
    random: fastrand::Rng,
    spent: Duration,
    /// When the earliest pause that is going on ends.
    first_deadline: Option<Instant>,
}

/// Decides where to pause, for all threads.
pub struct Provoker {
    started: Instant,
    ledger: Mutex<Ledger>,
    /// The object that a thread which is held back is about to use.
    wanted: AtomicU64,
}

/// Whether to pause now, and how many visits to let pass afterwards.
struct Plan {
    until: Option<Instant>,
    skip: u32,
}

impl Provoker {
    pub fn new(seed: u64) -> Provoker {
        let random = fastrand::Rng::with_seed(seed);
        let (places, pauses) = (FxHashMap::default(), Vec::new());
        let ledger = Ledger { places, pauses, random, spent: Duration::ZERO, first_deadline: None };
        Provoker { started: Instant::now(), ledger: Mutex::new(ledger), wanted: AtomicU64::new(UNKNOWN_OBJECT) }
    }

    /// The longest pause that leaves enough for places that are yet to be reached.
    fn affordable(&self, now: Instant, spent: Duration) -> Duration {
        (ALLOWANCE + (now - self.started).mul_f64(BUDGET_SHARE)).saturating_sub(spent) / 4
    }

    /// Keeps a step on `object` waiting for a pause that it could intrude on. One before a region's first use of that
    /// object comes too early, and is cut short: the step would only come before the check.
    fn hold_back(&self, object: u64) {
        let (start, mut ledger) = (Instant::now(), lock(&self.ledger));
        let length = HOLD_BACK.mul_f64(0.5 + ledger.random.f64() / 2.0).min(self.affordable(start, ledger.spent) / 2);
        ledger.spent += length;
        drop(ledger);
        let mut longest = length;
        while length > SHORTEST_PAUSE && start.elapsed() < longest {
            match &lock(&self.ledger).pauses[..] {
                [] => {}
                pauses if pauses.iter().any(|pause| pause.new_object != Some(object)) => break,
                // That thread needs time to come to its next pause.
                _ => longest = 4 * length,
            }
            self.wanted.store(object, Relaxed);
            nap(POLL);
        }
        self.wanted.store(UNKNOWN_OBJECT, Relaxed);
    }

    fn plan(&self, pause: Pause, threads: u64, is_reached: bool) -> Plan {
        let (now, ledger) = (Instant::now(), &mut *lock(&self.ledger));
        let place = ledger.places.entry(pause.site).or_default();
        if std::mem::replace(&mut place.threads, threads) != threads && place.misses < SPENT {
            place.misses = place.misses.min(1);
        }
        let skip = ledger.random.u32(..1 << place.misses.saturating_sub(PATIENCE).min(20));
        let affordable = self.affordable(now, ledger.spent);
        if affordable < SHORTEST_PAUSE {
            return Plan { until: None, skip: skip.max(ledger.random.u32(..256)) };
        }
        // A thread that is in the middle of intruding must go on while its victim waits.
        let waits = |deadline: Option<Instant>| deadline.is_some_and(|until| until > now);
        if waits(place.paused_until) || (is_reached && waits(ledger.first_deadline)) {
            return Plan { until: None, skip };
        }
        let mut length = (LONGEST_PAUSE / (1 << place.misses.min(16))).clamp(SHORTEST_PAUSE, affordable);
        length = length.mul_f64(0.75 + ledger.random.f64() / 4.0);
        // This thread may be the intruder that an earlier pause is waiting for, so it must be back in time.
        match ledger.first_deadline.filter(|&deadline| deadline > now) {
            Some(deadline) => length = length.min((deadline - now) / 4),
            None => ledger.first_deadline = Some(now + length),
        }
        place.paused_until = Some(now + length);
        place.misses += u32::from(place.misses < SPENT - 1);
        ledger.spent += length;
        ledger.pauses.push(pause);
        Plan { until: Some(now + length), skip }
    }

    /// Sets the books right after a pause that was to last `until` then.
    fn settle(&self, pause: Pause, until: Instant) {
        let (now, mut ledger) = (Instant::now(), lock(&self.ledger));
        ledger.spent = (ledger.spent + (now - until)).saturating_sub(until - now);
        ledger.first_deadline.take_if(|deadline| *deadline == until);
        ledger.pauses.retain(|other| *other != pause);
        ledger.places.entry(pause.site).or_default().paused_until.take_if(|deadline| *deadline == until);
    }

    fn retire(&self, site: Site) {
        lock(&self.ledger).places.entry(site).or_default().misses = SPENT;
    }
}

impl Monitor {
    /// The program is ending badly. If threads are paused, says where, since that may be why.
    pub fn tell_of_pauses(&self, names: &dyn Names) {
        let (Some(provoker), Some(seed)) = (&self.provoker, self.options().seed) else { return };
        let pauses = lock(&provoker.ledger).pauses.clone();
        for pause in pauses {
            let place = self.on_side_stack(|| {
                let frames = names.frames(pause.site);
                let frame = Frame::pointed_at(&frames);
                let function = frame.and_then(Frame::name).map(|name| format!(" in {name}"));
                let line = frame.and_then(Frame::place).map(|place| format!(" at {place}"));
                format!(
                    "{} was paused{}{}",
                    names.thread(pause.thread),
                    function.unwrap_or_default(),
                    line.unwrap_or_default()
                )
            });
            self.warn(&format!("the program ended while thread {place}; provoked with: provoke=1 seed={seed}"));
        }
    }
}

/// One thread's side of provocation.
#[derive(Default)]
pub struct Pauses {
    /// The open transaction has done something that another thread could conflict with.
    armed: bool,
    /// The thread has had its one wait for a victim.
    held_back: bool,
    /// The locks and atomics that the open transaction has used.
    objects: Vec<u64>,
    /// Where it paused last.
    latest: Option<Site>,
    /// How many more visits to each site go without a pause, and without the ledger's lock.
    skips: FxHashMap<Site, u32>,
}

impl Pauses {
    #[inline]
    pub fn disarm(&mut self) {
        self.armed = false;
        self.latest = None;
        self.objects.clear();
    }

    /// `object`, unless the open transaction may have used it before.
    fn first_use(&mut self, object: u64) -> Option<u64> {
        let is_new = object != UNKNOWN_OBJECT && self.objects.len() < MAX_OBJECTS && !self.objects.contains(&object);
        is_new.then(|| self.objects.push(object)).map(|()| object)
    }
}

impl Thread {
    /// The thread is about to lock `object`, or do an atomic operation on it. Under `provoke=1` this may pause it.
    #[inline]
    pub fn provoke(&mut self, object: u64, site: Site) {
        let Some(provoker) = &self.monitor.provoker else { return };
        if !self.is_in_region() {
            if self.monitor.threads_made() > 1 && !std::mem::replace(&mut self.pauses.held_back, true) {
                provoker.hold_back(object);
            }
            return;
        }
        let new_object = self.pauses.first_use(object);
        // It has got in through a lock, and has yet to come to the data. Its victim may not have begun to pause.
        let is_intruding = new_object.is_some() && self.holds_any() && self.tracker.clock().is_reached();
        if std::mem::replace(&mut self.pauses.armed, true) && !is_intruding {
            self.consider_pause(provoker, Pause { thread: self.number(), site, new_object });
        }
    }

    /// The thread has done something that an intruder could conflict with, and [`Thread::provoke`] was not told.
    #[cfg(feature = "jvm")]
    pub fn expose(&mut self) {
        self.pauses.armed = self.is_in_region();
    }

    #[inline(never)]
    fn consider_pause(&mut self, provoker: &Provoker, pause: Pause) {
        let skip = self.pauses.skips.entry(pause.site).or_default();
        if *skip > 0 {
            *skip -= 1;
            return;
        }
        let plan = provoker.plan(pause, self.monitor.threads_made(), self.tracker.clock().is_reached());
        *skip = plan.skip;
        let Some(until) = plan.until else { return };
        self.pauses.latest = Some(pause.site);
        let stamp = self.tracker.clock().stamp().load(Relaxed);
        while Instant::now() < until && pause.new_object != Some(provoker.wanted.load(Relaxed)) {
            nap(POLL);
            if self.tracker.clock().stamp().load(Relaxed) != stamp {
                nap(GRACE);
                break;
            }
        }
        provoker.settle(pause, until);
    }

    /// The latest pause has paid.
    pub(super) fn note_violation(&mut self) {
        if let (Some(provoker), Some(site)) = (&self.monitor.provoker, self.pauses.latest.take()) {
            provoker.retire(site);
        }
    }
}
