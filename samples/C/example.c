/* Recovers three rows from 20 measurements, and then chooses the columns that predict a target. */
#include <owlfast.h>
#include <stdio.h>
#include <stdlib.h>

enum { M = 20, N = 50, K = 4 };

static double a[M][N], y[M][K], z[N][K];

static double random_number(void) { return 2.0 * rand() / RAND_MAX - 1; }

static void plant(const int *rows, int count) {
    for (int i = 0; i < M; i++) {
        for (int j = 0; j < N; j++) {
            a[i][j] = random_number();
        }
    }

    for (int s = 0; s < count; s++) {
        for (int k = 0; k < K; k++) {
            double weight = 2 + random_number();
            for (int i = 0; i < M; i++) {
                y[i][k] += weight * a[i][rows[s]];
            }
        }
    }
}

static void check(owl_code code, const owl_call *call) {
    if (code != OWL_OK) {
        fprintf(stderr, "%s\n", call->message);
        exit(1);
    }
}

int main(void) {
    plant((const int[]){3, 17, 29}, 3);

    owl_matrix matrix = {.rows = M, .columns = N, .values = a};
    owl_matrix signals = {.rows = M, .columns = K, .values = y};
    int32_t indices[N];
    owl_answer answer = {.size = sizeof answer, .indices = indices, .z = z};
    owl_call call = {.size = sizeof call, .time_limit = OWL_GIVEN(10)};
    check(owl_recover(&matrix, &signals, NULL, NULL, &answer, &call), &call);

    printf("%s rows", answer.certified ? "certified" : "uncertified");
    for (int i = 0; i < answer.count; i++) {
        printf(" %d", indices[i]);
    }

    /* A service prepares A once. */
    owl_solver *solver;
    check(owl_solver_create(&matrix, NULL, &solver, &call), &call);
    owl_request request = {.size = sizeof request, .noise = OWL_GIVEN(0)};
    check(owl_solver_solve(solver, &signals, &request, &answer, &call), &call);
    owl_solver_free(solver);
    printf("\nthe prepared solver finds %d rows\n", answer.count);

    /* The size of a selection's model is known only afterwards, so it comes as details. */
    owl_select_options options = {.size = sizeof options, .tolerance = OWL_GIVEN(0.001)};
    owl_answer chosen = {.size = sizeof chosen, .indices = indices, .wants_details = OWL_DETAILS};
    check(owl_select(&matrix, &signals, &options, &chosen, &call), &call);
    double *coefficients = malloc(sizeof(double) * chosen.count * chosen.outputs);
    owl_details_take(chosen.details, NULL, coefficients, NULL, NULL);

    printf("%d columns are chosen\n", chosen.count);
    for (int i = 0; coefficients != NULL && i < chosen.count; i++) {
        printf("  column %d has the weight %.3f in the first target\n", indices[i], coefficients[i * chosen.outputs]);
    }

    free(coefficients);
    return 0;
}
