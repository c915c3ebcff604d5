package aerodrome.runtime.model;

import aerodrome.runtime.LockStep;
import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.names.Shape;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Guard;
import java.util.concurrent.locks.ReentrantReadWriteLock.WriteLock;
import java.util.concurrent.locks.StampedLock;
import jdk.internal.vm.annotation.Hidden;

/** The locks of {@code java.util.concurrent}, and their conditions. */
final class Locks extends Model<Locks.Verb> {
    enum Verb {
        LOCK,
        READ_LOCK,
        UNLOCK,
        TRY_UNLOCK_WRITE,
        TRY_UNLOCK_READ,
        WAIT,
        /** The conversions of a {@link StampedLock}. */
        TO_WRITE,
        TO_READ,
        TO_OPTIMISTIC
    }

    /** Where the receiver keeps the object that is the lock, which its views and conditions share; 0 if it is that. */
    private final long core;

    /** Objects of class {@code type} hold the lock itself in their field {@code core}. */
    Locks(String type, String core) {
        this.core = Memory.offset("java.util.concurrent.locks." + type, core);
    }

    /** The same, for a class that does more than hand out other locks. */
    Locks(String type, String core, boolean shared) {
        this(type, core);
        define(shared ? Verb.READ_LOCK : Verb.LOCK, "lock lockInterruptibly tryLock");
        define(Verb.UNLOCK, "unlock");
        define(Verb.WAIT, "await awaitNanos awaitUntil awaitUninterruptibly");
    }

    /** {@link StampedLock}. */
    Locks() {
        core = 0;
        define(Verb.LOCK, "writeLock writeLockInterruptibly tryWriteLock");
        define(Verb.READ_LOCK, "readLock readLockInterruptibly tryReadLock");
        define(Verb.UNLOCK, "unlock unlockWrite unlockRead");
        define(Verb.TRY_UNLOCK_WRITE, "tryUnlockWrite");
        define(Verb.TRY_UNLOCK_READ, "tryUnlockRead");
        define(Verb.TO_WRITE, "tryConvertToWriteLock");
        define(Verb.TO_READ, "tryConvertToReadLock");
        define(Verb.TO_OPTIMISTIC, "tryConvertToOptimisticRead");
    }

    private Object core(Object receiver) {
        return core == 0 ? receiver : Memory.reference(receiver, core);
    }

    @Override
    Shadow shadowOf(Object receiver) {
        Object lock = core(receiver);
        Shadow shadow = lock == null ? null : Shadow.find(lock);
        return shadow != null || lock == null
                ? shadow
                : Shadow.attach(lock, Shape.ofInstance(lock.getClass().getNestHost()), 1);
    }

    private Guard guard(Object receiver) {
        return shadowOf(receiver).guard();
    }

    @Override
    boolean intercepts(Verb verb, Object receiver, Context context, int site) {
        if (core(receiver) == null) {
            // A mock, made without a constructor.
            return false;
        } else if (verb == Verb.TRY_UNLOCK_WRITE || verb == Verb.TRY_UNLOCK_READ) {
            StampedLock lock = (StampedLock) receiver;
            if (!(verb == Verb.TRY_UNLOCK_WRITE ? lock.isWriteLocked() : lock.isReadLocked())) {
                return false;
            }
        } else if (verb != Verb.UNLOCK) {
            return true;
        }
        boolean lastWrite = receiver instanceof WriteLock write && write.getHoldCount() == 1;
        LockStep step = core(receiver) instanceof StampedLock
                ? LockStep.HAND_OVER
                : lastWrite ? LockStep.DOWNGRADE : LockStep.RELEASE;
        guard(receiver).lock(context, step, site);
        return false;
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        Guard guard = guard(call.receiver);
        if (verb == Verb.WAIT) {
            return await(guard, call);
        }
        long stamp = verb.compareTo(Verb.TO_WRITE) >= 0 ? (Long) call.arguments[0] : 0;
        boolean held = StampedLock.isLockStamp(stamp);
        if (held && verb != Verb.TO_WRITE) {
            guard.lock(call.context, LockStep.HAND_OVER, call.site);
        } else if (!held) {
            call.context.provoke(guard, call.site);
            Steps.approach(call.context, guard, call.site);
        }
        Object result = call.proceed();
        boolean locked = call.returns == 'J' ? (Long) result != 0 : call.succeeded(result);
        if (locked && verb != Verb.TO_OPTIMISTIC && !(held && verb == Verb.TO_WRITE)) {
            boolean shared = verb == Verb.READ_LOCK || verb == Verb.TO_READ;
            guard.lock(call.context, shared ? LockStep.ACQUIRE_SHARED : LockStep.ACQUIRE, call.site);
        }
        return result;
    }

    /** Makes a call that lets go of the lock of {@code guard}, and has it again however it ends. */
    @Hidden
    private Object await(Guard guard, Call call) {
        Steps.approach(call.context, guard, call.site);
        guard.lock(call.context, LockStep.BEGIN_WAIT, call.site);
        try {
            Object result = call.proceed();
            StolenWakeUps.allow(core(call.receiver), guard, call);
            return result;
        } finally {
            guard.lock(call.context, LockStep.END_WAIT, call.site);
        }
    }
}
