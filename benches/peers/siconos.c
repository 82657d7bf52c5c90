/* Siconos' side of the comparison: `siconos METHOD PROBLEM [SIZE DATA_FILE]` times cold solves and prints JSON.
 * The small problems are their KKT systems with derivatives written by hand. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "FrictionContactProblem.h"
#include "Friction_cst.h"
#include "LinearComplementarityProblem.h"
#include "MCP_cst.h"
#include "MixedComplementarityProblem.h"
#include "NonSmoothDrivers.h"
#include "NumericsMatrix.h"
#include "SolverOptions.h"
#include "SparseBlockMatrix.h"
#include "lcp_cst.h"

#define AT(row, column) jacobian->matrix0[(row) + n * (column)]

static void circles(void *env, int n, double *z, double *f) {
  f[0] = 1 + 2 * z[2] * (z[0] - 2) + 2 * z[3] * (z[0] - 4);
  f[1] = 2 * z[1] * (z[2] + z[3]);
  f[2] = 4 - (z[0] - 2) * (z[0] - 2) - z[1] * z[1];
  f[3] = 16 - (z[0] - 4) * (z[0] - 4) - z[1] * z[1];
}

static void circles_jacobian(void *env, int n, double *z, NumericsMatrix *jacobian) {
  memset(jacobian->matrix0, 0, sizeof(double) * n * n);
  AT(0, 0) = AT(1, 1) = 2 * (z[2] + z[3]);
  for (int k = 2; k < 4; k++) {
    AT(k, 0) = -(AT(0, k) = 2 * (z[0] - 2 * (k - 1)));
    AT(k, 1) = -(AT(1, k) = 2 * z[1]);
  }
}

/* The objective and the three constraints of hs43: squares, linear terms and right sides. */
static const double SQUARE[4][4] = {{1, 1, 2, 1}, {1, 1, 1, 1}, {1, 2, 1, 2}, {2, 1, 1, 0}};
static const double LINEAR[4][4] = {{-5, -5, -21, 7}, {1, -1, 1, -1}, {-1, 0, 0, -1}, {2, -1, 0, -1}};
static const double LIMIT[4] = {0, 8, 10, 5};

static void hs43(void *env, int n, double *z, double *f) {
  for (int j = 0; j < 4; j++) f[j] = 2 * SQUARE[0][j] * z[j] + LINEAR[0][j];
  for (int k = 1; k < 4; k++) {
    f[3 + k] = LIMIT[k];
    for (int j = 0; j < 4; j++) {
      f[j] += z[3 + k] * (2 * SQUARE[k][j] * z[j] + LINEAR[k][j]);
      f[3 + k] -= (SQUARE[k][j] * z[j] + LINEAR[k][j]) * z[j];
    }
  }
}

static void hs43_jacobian(void *env, int n, double *z, NumericsMatrix *jacobian) {
  memset(jacobian->matrix0, 0, sizeof(double) * n * n);
  for (int j = 0; j < 4; j++) {
    AT(j, j) = 2 * SQUARE[0][j];
    for (int k = 1; k < 4; k++) {
      AT(j, j) += 2 * z[3 + k] * SQUARE[k][j];
      AT(3 + k, j) = -(AT(j, 3 + k) = 2 * SQUARE[k][j] * z[j] + LINEAR[k][j]);
    }
  }
}

static const double COST[5] = {10, 8, 6, 4, 2}, BETA[5] = {1.2, 1.1, 1, 0.9, 0.8}, ELASTICITY = 1.1;

static void cournot(void *env, int n, double *q, double *f) {
  double total = q[0] + q[1] + q[2] + q[3] + q[4], price = pow(5000 / total, 1 / ELASTICITY);
  for (int i = 0; i < n; i++) f[i] = COST[i] + pow(q[i] / 5, 1 / BETA[i]) - price + q[i] * price / (ELASTICITY * total);
}

static void cournot_jacobian(void *env, int n, double *q, NumericsMatrix *jacobian) {
  double total = q[0] + q[1] + q[2] + q[3] + q[4], slope = pow(5000 / total, 1 / ELASTICITY) / (ELASTICITY * total);
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++) AT(i, j) = slope * (1 - q[i] * (1 + 1 / ELASTICITY) / total);
    AT(i, i) += slope + pow(q[i] / 5, 1 / BETA[i] - 1) / (5 * BETA[i]);
  }
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

struct job {
  int method, unknowns, variables, free;
  double start, *z, *w;
  ptrFunctionMCP2 function;
  ptrFunctionMCP_nabla jacobian;
  LinearComplementarityProblem lcp;
  FrictionContactProblem *contact;
};

/* One cold solve, with its set-up. Returns the iterations. */
static int solve(struct job *job) {
  SolverOptions *options = solver_options_create(job->method);
  options->dparam[SICONOS_DPARAM_TOL] = 1e-8;
  options->iparam[SICONOS_IPARAM_MAX_ITER] = 10000;
  for (int i = 0; i < job->unknowns; i++) job->z[i] = i < job->variables ? job->start : 0;
  if (job->function) {
    NumericsMatrix *matrix = NM_create(NM_DENSE, job->unknowns, job->unknowns);
    MixedComplementarityProblem problem = {job->free, job->unknowns - job->free, job->function, job->jacobian, matrix, NULL};
    mcp_driver(&problem, job->z, job->w, options);
    NM_free(matrix);
  } else if (job->contact) {
    options->iparam[SICONOS_IPARAM_MAX_ITER] = 100000;
    fc3d_driver(job->contact, job->z, job->w, options);
  } else {
    linearComplementarity_driver(&job->lcp, job->z, job->w, options);
  }
  int iterations = options->iparam[SICONOS_IPARAM_ITER_DONE];
  solver_options_delete(options);
  return iterations;
}

static int read_lcp(struct job *job, int n, const char *path) {
  double *data = malloc(sizeof(double) * n * (n + 1));
  FILE *file = fopen(path, "rb");
  if (!data || !file || fread(data, sizeof(double) * n, n + 1, file) != (size_t)n + 1) return 0;
  job->unknowns = job->variables = n;
  job->lcp = (LinearComplementarityProblem){n, NM_create_from_data(NM_DENSE, n, n, data), data + n * n};
  return 1;
}

/* W goes in as blocks, which is the storage that NSGS is fastest on. */
static int read_contact(struct job *job, const char *path) {
  FILE *file = fopen(path, "r");
  int contacts, entries, row, column;
  if (!file || fscanf(file, "%d %d", &contacts, &entries) != 2) return 0;
  const int n = job->unknowns = job->variables = 3 * contacts;
  double *data = malloc(sizeof(double) * (contacts + n)), value;
  for (int i = 0; i < contacts + n; i++)
    if (fscanf(file, "%lf", &data[i]) != 1) return 0;
  NumericsMatrix *triplets = NM_create(NM_SPARSE, n, n), *blocks = NM_create(NM_SPARSE_BLOCK, n, n);
  NM_triplet_alloc(triplets, entries);
  while (fscanf(file, "%d %d %lf", &row, &column, &value) == 3) NM_entry(triplets, row, column, value);
  SBM_from_csparse(3, NM_triplet(triplets), blocks->matrix1);
  job->contact = frictionContactProblem_new_with_data(3, contacts, blocks, data + contacts, data);
  return 1;
}

static void print_list(const char *name, const double *values, int count) {
  printf(", \"%s\": [", name);
  for (int i = 0; i < count; i++) printf("%s%.17g", i ? ", " : "", isfinite(values[i]) ? values[i] : 1e300);
  printf("]");
}

int main(int count, char **arguments) {
  if (count < 3) return 2;
  const char *method = arguments[1], *problem = arguments[2];
  struct job job = {0};
  if (!strcmp(problem, "circles")) job = (struct job){0, 4, 2, 2, 1, .function = circles, .jacobian = circles_jacobian};
  else if (!strcmp(problem, "hs43")) job = (struct job){0, 7, 4, 4, 0, .function = hs43, .jacobian = hs43_jacobian};
  else if (!strcmp(problem, "cournot5")) job = (struct job){0, 5, 5, 0, 10, .function = cournot, .jacobian = cournot_jacobian};
  else if (!strcmp(problem, "contact")) { if (count < 4 || !read_contact(&job, arguments[3])) return 2; }
  else if (count < 5 || !read_lcp(&job, atoi(arguments[3]), arguments[4])) return 2;
  if (!strcmp(method, "minFB")) job.method = job.function ? SICONOS_MCP_NEWTON_MIN_FBLSA : SICONOS_LCP_NEWTON_MIN_FBLSA;
  else if (!strcmp(method, "FB")) job.method = job.function ? SICONOS_MCP_NEWTON_FB_FBLSA : SICONOS_LCP_NEWTON_FB_FBLSA;
  else job.method = job.contact ? SICONOS_FRICTION_3D_NSGS : SICONOS_LCP_LEMKE;
  job.z = calloc(job.unknowns, sizeof(double));
  job.w = calloc(job.unknowns, sizeof(double));

  /* The best of several batches, as for ipvi. */
  const double budget = 0.2, long_enough = 1e-4, started = now();
  double best = INFINITY;
  int iterations = 0;
  for (int calls = 1; best == INFINITY || now() - started < budget;) {
    double batch = now();
    for (int call = 0; call < calls; call++) iterations = solve(&job);
    batch = now() - batch;
    best = fmin(best, batch / calls);
    if (batch < long_enough) calls *= 2;
  }
  printf("{\"seconds\": %g, \"iterations\": %d", best, iterations);
  print_list("x", job.z, job.variables);
  print_list("y", job.z + job.variables, job.unknowns - job.variables);
  puts("}");
  return 0;
}
