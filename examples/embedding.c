// Beamforming on a template, and a cone program that is updated in place.

#include <stdio.h>
#include <stdlib.h>

#include "conecast.h"

static void check(ConecastCode code) {
    if (code != CONECAST_CODE_OK) {
        fprintf(stderr, "%s\n", conecast_last_error());
        exit(1);
    }
}

static void beamform(void) {
    size_t antennas = 1;
    ConecastTemplate *compiled;
    check(conecast_template_new(2, 2, &antennas, 1, &compiled));

    ConecastArrays *values;
    check(conecast_arrays_new(false, &values));
    check(conecast_arrays_set_number(values, "power", 10));
    check(conecast_arrays_set_number(values, "noise", 1));
    check(conecast_arrays_set_number(values, "sinr_db", 0));
    ConecastSolver *solver;
    check(conecast_solver_new(compiled, values, &solver));

    // Two antennas by two users, row by row, with real and imaginary parts in turn.
    double channel[] = {1, 0, 0, 0, 0, 0, 0, 2}, beams[8], power;
    ConecastStatus status;
    check(conecast_solver_solve(solver, channel, 2, 2, false, &status, &power, beams));
    if (status == CONECAST_STATUS_SOLVED) printf("total power %.3f\n", power);

    conecast_solver_free(solver);
    conecast_arrays_free(values);
    conecast_template_free(compiled);
}

// Minimise x subject to |(3, 4)| <= x, and then to |(5, 12)| <= x.
static void cone_program(void) {
    double indptr[] = {0, 1}, b[] = {0, 3, 4}, next[] = {0, 5, 12}, x;
    ConecastArrays *data, *result;
    check(conecast_arrays_new(false, &data));
    check(conecast_arrays_set_number(data, "A_data", -1));
    check(conecast_arrays_set_number(data, "A_indices", 0));
    check(conecast_arrays_set(data, "A_indptr", indptr, 2, false, NULL, 0));
    check(conecast_arrays_set(data, "b", b, 3, false, NULL, 0));
    check(conecast_arrays_set_number(data, "c", 1));
    check(conecast_arrays_set_number(data, "cone_q", 3));
    check(conecast_arrays_set_number(data, "tol", 1e-8));
    ConecastProgram *program;
    check(conecast_program_new(data, &program));

    for (int round = 0; round < 2; round++) {
        const char *status;
        check(conecast_program_solve(program, round > 0, &result));
        check(conecast_arrays_text(result, "status", 0, &status));
        check(conecast_arrays_get(result, "x", &x, 1));
        printf("%s %.3f\n", status, x);
        conecast_arrays_free(result);
        check(conecast_program_update(program, "b", next, 3));
    }
    conecast_program_free(program);
    conecast_arrays_free(data);
}

int main(void) {
    beamform();
    cone_program();
    return 0;
}
