//! Makes rare schedules common: pauses a thread in the middle of a region, until an intruder arrives.
//!
//! It only delays threads, so whatever is reported did happen.

use std::hash::BuildHasher;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::Thread;
use crate::engine::access::Site;
use crate::sync::{lock, nap};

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

struct Ledger {
    places: FxHashMap<Site, Place>,
    random: fastrand::Rng,
    spent: Duration,
    /// When the earliest pause that is going on ends.
    first_deadline: Option<Instant>,
}

/// Decides where to pause, for all threads.
pub struct Provoker {
    started: Instant,
    ledger: Mutex<Ledger>,
}

/// Whether to pause now, and how many visits to let pass afterwards.
struct Plan {
    until: Option<Instant>,
    skip: u32,
}

impl Provoker {
    pub fn new(seed: u64) -> Provoker {
        let random = fastrand::Rng::with_seed(seed);
        let ledger = Ledger { places: FxHashMap::default(), random, spent: Duration::ZERO, first_deadline: None };
        Provoker { started: Instant::now(), ledger: Mutex::new(ledger) }
    }

    /// The longest pause that leaves enough for places that are yet to be reached.
    fn affordable(&self, now: Instant, spent: Duration) -> Duration {
        (ALLOWANCE + (now - self.started).mul_f64(BUDGET_SHARE)).saturating_sub(spent) / 4
    }

    fn hold_back(&self) {
        let (start, mut ledger) = (Instant::now(), lock(&self.ledger));
        let length = HOLD_BACK.mul_f64(0.5 + ledger.random.f64() / 2.0).min(self.affordable(start, ledger.spent) / 2);
        ledger.spent += length;
        drop(ledger);
        while length > SHORTEST_PAUSE && start.elapsed() < length && lock(&self.ledger).first_deadline.is_none() {
            nap(POLL);
        }
    }

    fn plan(&self, site: Site, threads: u64, is_reached: bool) -> Plan {
        let (now, ledger) = (Instant::now(), &mut *lock(&self.ledger));
        let place = ledger.places.entry(site).or_default();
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
        Plan { until: Some(now + length), skip }
    }

    /// Sets the books right after a pause that was to last `until` then.
    fn settle(&self, site: Site, until: Instant) {
        let (now, mut ledger) = (Instant::now(), lock(&self.ledger));
        ledger.spent = (ledger.spent + (now - until)).saturating_sub(until - now);
        ledger.first_deadline.take_if(|deadline| *deadline == until);
        ledger.places.entry(site).or_default().paused_until.take_if(|deadline| *deadline == until);
    }

    fn retire(&self, site: Site) {
        lock(&self.ledger).places.entry(site).or_default().misses = SPENT;
    }
}

/// One thread's side of provocation.
#[derive(Default)]
pub struct Pauses {
    /// The open transaction has done something that another thread could conflict with.
    armed: bool,
    /// The thread has had its one wait for a victim.
    held_back: bool,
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
    }
}

impl Thread {
    /// The thread is about to take a lock or do an atomic operation. Under `provoke=1` this may pause it.
    #[inline]
    pub fn provoke(&mut self, site: Site) {
        let Some(provoker) = &self.monitor.provoker else { return };
        if !self.is_in_region() {
            if self.monitor.threads_made() > 1 && !std::mem::replace(&mut self.pauses.held_back, true) {
                provoker.hold_back();
            }
        } else if std::mem::replace(&mut self.pauses.armed, true) {
            self.consider_pause(provoker, site);
        }
    }

    /// The thread has done something that an intruder could conflict with, and [`Thread::provoke`] was not told.
    #[cfg(feature = "jvm")]
    pub fn expose(&mut self) {
        self.pauses.armed = self.is_in_region();
    }

    #[inline(never)]
    fn consider_pause(&mut self, provoker: &Provoker, site: Site) {
        let skip = self.pauses.skips.entry(site).or_default();
        if *skip > 0 {
            *skip -= 1;
            return;
        }
        let plan = provoker.plan(site, self.monitor.threads_made(), self.tracker.clock.is_reached());
        *skip = plan.skip;
        let Some(until) = plan.until else { return };
        self.pauses.latest = Some(site);
        let stamp = self.tracker.clock.stamp().load(Relaxed);
        while Instant::now() < until {
            nap(POLL);
            if self.tracker.clock.stamp().load(Relaxed) != stamp {
                nap(GRACE);
                break;
            }
        }
        provoker.settle(site, until);
    }

    /// The latest pause has paid.
    pub(super) fn note_violation(&mut self) {
        if let (Some(provoker), Some(site)) = (&self.monitor.provoker, self.pauses.latest.take()) {
            provoker.retire(site);
        }
    }
}
