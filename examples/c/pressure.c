/* Pressure in a Taylor-Green vortex through the C interface. It prints the error, and writes the file that it is given.
 */
#include <barotrace.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SIDE = 48, NODES = SIDE * SIDE };
static const double SPACING = 0.05;
static const double DENSITY = 1.2;

static void check(BarotraceStatus status) {
  if (status == BAROTRACE_STATUS_OK) return;
  fprintf(stderr, "barotrace: %s\n", barotrace_message());
  exit(EXIT_FAILURE);
}

static void print_message(void* context, bool is_warning, const char* text) {
  fprintf(context, "%s: %s\n", is_warning ? "warning" : "note", text);
}

/* The library asks for each frame when it needs it. It borrows the velocities, and frees them when it has done. */
static BarotraceDataset* fetch_frame(void* context, size_t index) {
  (void)context;
  (void)index;
  double* velocity = calloc(3 * NODES, sizeof *velocity);
  if (!velocity) return NULL;
  for (int node = 0; node < NODES; ++node) {
    const double x = SPACING * (node % SIDE), y = SPACING * (node / SIDE);
    velocity[3 * node] = sin(x) * cos(y);
    velocity[3 * node + 1] = -cos(x) * sin(y);
  }
  const BarotraceMesh mesh = {
      .layout = {.kind = BAROTRACE_IMAGE, .dims = {SIDE, SIDE, 1}, .spacing = {SPACING, SPACING, 1}}};
  const BarotraceArray array = {
      .name = "velocity",
      .place = BAROTRACE_POINTS,
      .components = 3,
      .buffer = {.values = velocity, .length = 3 * NODES, .owner = velocity, .release = free}};
  BarotraceDataset* frame = NULL;
  check(barotrace_dataset_new(&mesh, &array, 1, NAN, &frame));
  return frame;
}

/* The largest error, with both pressures taken relative to the first node. */
static double largest_error(const double* pressure) {
  double largest = 0;
  for (int node = 0; node < NODES; ++node) {
    const double x = SPACING * (node % SIDE), y = SPACING * (node / SIDE);
    const double error = fabs(pressure[node] - pressure[0] - DENSITY / 4 * (cos(2 * x) + cos(2 * y) - 2));
    if (isnan(error) || error > largest) largest = error;
  }
  return largest;
}

int main(int count, char** arguments) {
  check(barotrace_check_abi(BAROTRACE_ABI_VERSION));
  const BarotraceSetting settings[] = {{"density", "1.2"}, {"viscosity", "0"}};
  const BarotraceInput input = {.name = "input", .fetch = fetch_frame};
  const BarotraceMonitor monitor = {.context = stdout, .message = print_message};

  BarotracePlan* plan = NULL;
  BarotraceDataset* result = NULL;
  check(barotrace_plan_filter("pressure", settings, 2, &input, 1, &monitor, &plan));
  check(barotrace_plan_run(plan, NAN, &monitor, &result, 1));
  barotrace_plan_free(plan);
  if (count > 1) check(barotrace_dataset_write(result, arguments[1]));

  size_t array_count = 0;
  double error = INFINITY;
  check(barotrace_dataset_view(result, NULL, &array_count, NULL));
  for (size_t index = 0; index < array_count; ++index) {
    BarotraceArray array;
    check(barotrace_dataset_array(result, index, &array));
    if (strcmp(array.name, "pressure") == 0) error = largest_error(array.buffer.values);
    array.buffer.release(array.buffer.owner);
  }
  barotrace_dataset_free(result);

  printf("largest error of pressure: %.2g Pa\n", error);
  return error < 0.005 ? EXIT_SUCCESS : EXIT_FAILURE;
}
