/* A sampling profiler that notes, for each slice of CPU time, its thread and whether that held the GIL.
 * Linux sends SIGPROF to the thread that is running, so waiting for a core or for the GIL does not count. */
#define _GNU_SOURCE
#include <signal.h>
#include <stddef.h>
#include <sys/time.h>
#include <unistd.h>

#define MAX_SAMPLES (1 << 20)

int PyGILState_Check(void);

int sample_count;
int thread_of_sample[MAX_SAMPLES];
int sample_held_gil[MAX_SAMPLES];

static void take_sample(int signal) {
    int sample = __atomic_fetch_add(&sample_count, 1, __ATOMIC_RELAXED);
    if (sample < MAX_SAMPLES) {
        thread_of_sample[sample] = gettid();
        sample_held_gil[sample] = PyGILState_Check();
    }
}

/* An interval of 0 stops the sampling. */
void sample_every(int microseconds) {
    struct sigaction action = {.sa_handler = take_sample, .sa_flags = SA_RESTART};
    struct itimerval timer = {{0, microseconds}, {0, microseconds}};
    sigaction(SIGPROF, &action, NULL);
    setitimer(ITIMER_PROF, &timer, NULL);
}
