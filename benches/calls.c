// The time of one solve at K = L = 20, in the fastest of several passes over the 200 channels on
// standard input.

#include <stdio.h>
#include <time.h>

#include "conecast.h"

enum { USERS = 20, ANTENNAS = 40, DRAWS = 200, PASSES = 50 };
static double channels[DRAWS][2 * ANTENNAS * USERS], beams[2 * ANTENNAS * USERS];

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(void) {
    size_t antennas = 2;
    ConecastTemplate *compiled;
    ConecastArrays *values;
    ConecastSolver *solver;
    if (fread(channels, sizeof channels, 1, stdin) != 1 ||
        conecast_template_new(USERS, USERS, &antennas, 1, &compiled) ||
        conecast_arrays_new(false, &values) || conecast_arrays_set_number(values, "power", 1) ||
        conecast_arrays_set_number(values, "noise", 1) ||
        conecast_arrays_set_number(values, "sinr_db", 5) ||
        conecast_solver_new(compiled, values, &solver))
        return 1;
    double fastest = 1e9, power;
    for (int pass = 0; pass < PASSES; pass++) {
        double began = now();
        for (int at = 0; at < DRAWS; at++)
            if (conecast_solver_solve(solver, channels[at], ANTENNAS, USERS, false, NULL, &power, beams))
                return 1;
        double took = now() - began;
        if (took < fastest) fastest = took;
    }
    printf("%g\n", fastest / DRAWS);
    return 0;
}
