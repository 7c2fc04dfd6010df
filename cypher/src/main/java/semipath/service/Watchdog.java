package semipath.service;

import java.net.HttpURLConnection;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;

/** Ends the calls that must wait no longer. Their own threads cannot, as they block on a socket. */
final class Watchdog {
    private static final long POLL_MILLISECONDS = 50;
    private static final Set<Watch> WATCHED = ConcurrentHashMap.newKeySet();

    static {
        Executors.newSingleThreadScheduledExecutor(Watchdog::daemon)
                .scheduleWithFixedDelay(
                        () -> WATCHED.forEach(Watch::poll), 0, POLL_MILLISECONDS, TimeUnit.MILLISECONDS);
    }

    /** One call under way. */
    static final class Watch implements AutoCloseable {
        private final HttpURLConnection connection;
        private final Runnable check;
        private volatile Thread closer;

        private Watch(HttpURLConnection connection, Runnable check) {
            this.connection = connection;
            this.check = check;
        }

        private void poll() {
            try {
                check.run();
            } catch (RuntimeException reasonToEnd) {
                // Closing may block, and does nothing while the connection is still being made.
                if (closer == null || !closer.isAlive()) {
                    closer = daemon(connection::disconnect);
                    closer.start();
                }
            }
        }

        @Override
        public void close() {
            WATCHED.remove(this);
        }
    }

    private Watchdog() {}

    /** Once {@code check} throws, the connection is closed, which also tells the service to stop. */
    static Watch watch(HttpURLConnection connection, Runnable check) {
        Watch watch = new Watch(connection, check);
        WATCHED.add(watch);
        return watch;
    }

    private static Thread daemon(Runnable work) {
        Thread thread = new Thread(work, "semipath-watchdog");
        thread.setDaemon(true);
        return thread;
    }
}
