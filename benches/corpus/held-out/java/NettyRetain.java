import io.netty.util.AbstractReferenceCounted;
import io.netty.util.IllegalReferenceCountException;
import io.netty.util.ReferenceCounted;
import java.util.Arrays;

/** Retaining a dead object raises its count and then lowers it again, and in between it looks alive. */
public class NettyRetain {
    private static final int BUFFERS = 20;

    static class Buffer extends AbstractReferenceCounted {
        volatile boolean freed;

        @Override
        protected void deallocate() {
            freed = true;
        }

        @Override
        public ReferenceCounted touch(Object hint) {
            return this;
        }
    }

    public static void main(String[] args) throws Exception {
        Buffer[] buffers = new Buffer[BUFFERS];
        Arrays.setAll(buffers, index -> new Buffer());
        Stress.run(3, 10 * BUFFERS, (thread, round) -> {
            Buffer buffer = buffers[round % BUFFERS];
            if (thread == 0 && round < BUFFERS) {
                buffer.release();
                return;
            }
            try {
                buffer.retain();
            } catch (IllegalReferenceCountException gone) {
                return;
            }
            assert !buffer.freed : "a freed buffer was retained";
            buffer.release();
        });
    }
}
