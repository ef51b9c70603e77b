/* The C interface of barotrace. `make generate` writes this file from src/ffi.
 *
 * Text is UTF-8, but on Unix a path is the system's own bytes. A call that fails leaves its results untouched. A
 * pointer must be valid for what the call reads or writes; null is refused, unless it is said to be allowed. */

#ifndef BAROTRACE_H
#define BAROTRACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// An array's place: a tuple for each point, or for each row of a table.
#define BAROTRACE_POINTS 0

// An array's place: a tuple for each cell.
#define BAROTRACE_CELLS 1

// An array's place: numbers or text about the whole.
#define BAROTRACE_FIELD 2

// An array's place: the x, y and z of each point.
#define BAROTRACE_POSITIONS 3

// A type to store an array as: double precision.
#define BAROTRACE_FLOAT64 0

// A type to store an array as: single precision.
#define BAROTRACE_FLOAT32 1

// A type to store an array as: whole numbers.
#define BAROTRACE_INT64 2

// A type to store an array as: whole numbers from 0 to 255.
#define BAROTRACE_UINT8 3

// A kind of mesh: an evenly spaced grid.
#define BAROTRACE_IMAGE 0

// A kind of mesh: a grid with uneven spacing along its axes.
#define BAROTRACE_RECTILINEAR 1

// A kind of mesh: a bent grid.
#define BAROTRACE_CURVILINEAR 2

// A kind of mesh: cells of any shape.
#define BAROTRACE_UNSTRUCTURED 3

// A kind of mesh: scattered points, tracks, outlines and surfaces.
#define BAROTRACE_POLY 4

// A kind of mesh: rows with no position, whose columns are the point arrays.
#define BAROTRACE_TABLE 5

// The version of this interface. It rises with any change that would break a compiled caller.
#define BAROTRACE_ABI_VERSION 1

// How a call ended. After any status but `BAROTRACE_STATUS_OK`, `barotrace_message` has the cause and the remedy.
enum BarotraceStatus
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  BAROTRACE_STATUS_OK = 0,
  // A parameter or an argument is unknown, missing or out of range.
  BAROTRACE_STATUS_PARAMETER = 1,
  // The data cannot be used for what was asked.
  BAROTRACE_STATUS_INPUT = 2,
  // A file cannot be read or written.
  BAROTRACE_STATUS_FILE = 3,
  // A solver failed.
  BAROTRACE_STATUS_SOLVER = 4,
  // The caller asked to stop.
  BAROTRACE_STATUS_CANCELLED = 5,
  // A fault in barotrace itself.
  BAROTRACE_STATUS_INTERNAL = 6,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum BarotraceStatus BarotraceStatus;
#else
typedef uint32_t BarotraceStatus;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// A grid, mesh, surface, table or set of tracks at one time. It never changes, so threads may share it.
typedef struct BarotraceDataset BarotraceDataset;

// A filter or a set of files that is ready to give results at any of its times. It runs on one thread at a time.
typedef struct BarotracePlan BarotracePlan;

// A filter or the reader in a pipeline. It serves one call at a time, which every rank must make.
typedef struct BarotraceStage BarotraceStage;

// A mesh's kind, and a grid's size.
typedef struct BarotraceLayout {
  uint32_t kind;
  // A grid's nodes along each axis, the first running fastest. The first is the number of a table's rows.
  size_t dims[3];
  // The position of an image's first node.
  double origin[3];
  // An image's spacing.
  double spacing[3];
} BarotraceLayout;

// Where a dataset's points are, and how they are joined. Members that its kind does not use are zero. A curvilinear,
// unstructured or poly mesh takes its points from the array whose place is `BAROTRACE_POSITIONS`.
typedef struct BarotraceMesh {
  struct BarotraceLayout layout;
  // A rectilinear grid's ascending coordinates. The library gives them for an image too.
  const double *axes[3];
  // For a piece of a curvilinear grid, the indices of its first node in the whole.
  int64_t first_node[3];
  // The cells of an unstructured or poly mesh.
  size_t cell_count;
  // Each cell's VTK type number.
  const uint8_t *cell_kinds;
  // Where each cell's corners start, and then where the last one's end.
  const int64_t *cell_offsets;
  // The indices of the cells' points, in VTK's order.
  const int64_t *cell_corners;
} BarotraceMesh;

// Read-only numbers, and the way to give them back. Whoever receives a buffer calls `release(owner)` once.
//
// The library borrows a buffer that has a `release`, and copies one that has none. It calls `release` during some
// later call, on the caller's thread and never on one of its own.
typedef struct BarotraceBuffer {
  const double *values;
  size_t length;
  void *owner;
  void (*release)(void *owner);
} BarotraceBuffer;

// Named tuples of numbers, one after another. NaN means no value.
typedef struct BarotraceArray {
  const char *name;
  uint32_t place;
  // The type that it has in a file. In memory every array is of doubles.
  uint32_t storage;
  size_t components;
  struct BarotraceBuffer buffer;
  // A field's words, in place of numbers; else null.
  const char *text;
} BarotraceArray;

// A parameter and its value, as on the command line: "density" and "1.2". An empty value is the default.
typedef struct BarotraceSetting {
  const char *name;
  const char *value;
} BarotraceSetting;

// A filter's input: frames that the library asks for, one at a time, when it needs them.
typedef struct BarotraceInput {
  // "input" for the main one; else a name from the filter reference, such as "wall".
  const char *name;
  // The frames' ascending times. None for a single frame that holds at any time.
  const double *times;
  size_t time_count;
  // The first argument of `fetch`. It must last as long as the plan.
  void *context;
  // Returns a new dataset, which the library frees, or null for a failure. It is called on the thread that makes or
  // runs the plan.
  struct BarotraceDataset *(*fetch)(void *context, size_t index);
} BarotraceInput;

// The caller's side of a running call. Any member may be null or zero. Callbacks come on the calling thread, and may
// use the library, though not the plan that is running.
typedef struct BarotraceMonitor {
  // The first argument of each callback.
  void *context;
  // The share done, from 0 to 1, of the named stage.
  void (*progress)(void *context, const char *stage, double fraction);
  // Something that was done or assumed or, as a warning, a reason to distrust the result.
  void (*message)(void *context, bool is_warning, const char *text);
  // Whether to stop. It is asked about twenty times a second.
  bool (*is_cancelled)(void *context);
  // The most memory that the call may ask for, in bytes; 8e9 for zero.
  double memory_limit;
} BarotraceMonitor;

// What a plan will give. The times last as long as the plan.
typedef struct BarotraceOutlook {
  // The times at which there is a result. None where there is one result for the whole input.
  const double *times;
  size_t time_count;
  size_t output_count;
} BarotraceOutlook;

// The host's side of a stage. Callbacks come on the calling thread, and may use other stages.
typedef struct BarotracePipeline {
  // The first argument of each callback. It must last as long as the stage.
  void *context;
  // Null in a host that is always one process.
  bool (*is_first_rank)(void *context);
  // Overwrites every rank's numbers with the first one's. Null in a host that is always one process.
  void (*broadcast)(void *context, double *numbers, size_t count);
  // Every rank is called to bring an input to a time, or to NaN for any. The first then sets `frame` to a new
  // dataset of all their pieces, which the library frees. Returns null, or the cause of a failure.
  const char *(*gather)(void *context, size_t port, double time, struct BarotraceDataset **frame);
} BarotracePipeline;

// What the pipeline offers at a connected input.
typedef struct BarotraceOffer {
  // The input's place in the filter reference, from zero.
  size_t port;
  const double *times;
  size_t time_count;
  // Whether it changes with time, with or without time steps.
  bool varies;
  // Two numbers of which one changes whenever the data may have: say, the source's address and its time stamp.
  uint64_t version[2];
} BarotraceOffer;

// What a stage is to do.
typedef struct BarotraceRequest {
  // A filter's command name, or "reader".
  const char *command;
  // Its parameters, and those that the catalogue lists under "stage".
  const struct BarotraceSetting *settings;
  size_t setting_count;
  // The reader's files.
  const char *const *paths;
  size_t path_count;
  const struct BarotraceOffer *offers;
  size_t offer_count;
} BarotraceRequest;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The declarations of the reader and of every filter, as JSON. The text lasts as long as the library.
const char *barotrace_catalogue(void);

// Makes a dataset at a time, or at NaN for none. It takes the arrays' buffers even if it fails, and copies the rest.
// Points and cells that `vtkGhostType` hides or `vtkValidPointMask` marks as invalid have no values.
//
// # Safety
// There are `array_count` arrays. Their members and the mesh's are as their comments say.
BarotraceStatus barotrace_dataset_new(const struct BarotraceMesh *mesh,
                                      const struct BarotraceArray *arrays,
                                      size_t array_count,
                                      double time,
                                      struct BarotraceDataset **dataset);

// Shows a dataset's mesh, its number of arrays and its time, NaN for none. Any of the three may be null. The mesh's
// pointers last as long as the dataset.
BarotraceStatus barotrace_dataset_view(const struct BarotraceDataset *dataset,
                                       struct BarotraceMesh *mesh,
                                       size_t *array_count,
                                       double *time);

// Gives one of a dataset's arrays. Its strings last as long as the dataset, and its buffer until the caller releases
// it. An array that a filter passed through still has the address that it came in with. One that is stored as whole
// numbers has no NaN.
BarotraceStatus barotrace_dataset_array(const struct BarotraceDataset *dataset,
                                        size_t index,
                                        struct BarotraceArray *array);

// Joins the blocks or partitions of one dataset. Grids that fit together make a grid; otherwise the points that pieces
// share are merged. Ghost cells are left out, and an array is NaN where a piece lacks it.
//
// # Safety
// There are `piece_count` pieces, none of them freed. `dataset` can be written, and may be one of their places.
BarotraceStatus barotrace_dataset_join(const struct BarotraceDataset *const *pieces,
                                       size_t piece_count,
                                       struct BarotraceDataset **dataset);

// Writes a dataset, whole or not at all, in the format that the path's extension names.
//
// # Safety
// `path` is a C string.
BarotraceStatus barotrace_dataset_write(const struct BarotraceDataset *dataset, const char *path);

// Frees a dataset, or nothing for null.
void barotrace_dataset_free(struct BarotraceDataset *dataset);

// Makes a filter ready, by its command name such as "pressure". `monitor` may be null, here and in every call.
//
// # Safety
// `filter` is a C string, the lists are as long as their counts, and all members are as their comments say.
BarotraceStatus barotrace_plan_filter(const char *filter,
                                      const struct BarotraceSetting *settings,
                                      size_t setting_count,
                                      const struct BarotraceInput *inputs,
                                      size_t input_count,
                                      const struct BarotraceMonitor *monitor,
                                      struct BarotracePlan **plan);

// Opens a file, or several as a series, with the reader's settings. The plan has one output: the frame at a time.
//
// # Safety
// The lists are as long as their counts, the paths are C strings, and all members are as their comments say.
BarotraceStatus barotrace_plan_files(const char *const *paths,
                                     size_t path_count,
                                     const struct BarotraceSetting *settings,
                                     size_t setting_count,
                                     const struct BarotraceMonitor *monitor,
                                     struct BarotracePlan **plan);

// A plan's times and its number of outputs.
BarotraceStatus barotrace_plan_outlook(const struct BarotracePlan *plan, struct BarotraceOutlook *outlook);

// The type and size that an output will have, counted from zero in the order of the filter reference.
BarotraceStatus barotrace_plan_layout(const struct BarotracePlan *plan, size_t output, struct BarotraceLayout *layout);

// Gives the first `output_count` outputs at a time, as datasets for the caller to free. The time may be NaN where
// there is only one result.
//
// # Safety
// `outputs` has room for `output_count` pointers, and the monitor's callbacks may be called.
BarotraceStatus barotrace_plan_run(const struct BarotracePlan *plan,
                                   double time,
                                   const struct BarotraceMonitor *monitor,
                                   struct BarotraceDataset **outputs,
                                   size_t output_count);

// Frees a plan, or nothing for null. Its results stay valid.
void barotrace_plan_free(struct BarotracePlan *plan);

// Writes a `.pvd` file that lists one file for each time. The members' paths are relative to its folder.
//
// # Safety
// `path` is a C string, and there are `count` times and `count` C strings.
BarotraceStatus barotrace_write_collection(const char *path,
                                           const double *times,
                                           const char *const *members,
                                           size_t count);

// Makes a stage.
//
// # Safety
// The pipeline's callbacks do as their comments say, for as long as the stage lasts.
BarotraceStatus barotrace_stage_new(const struct BarotracePipeline *pipeline, struct BarotraceStage **stage);

// Gives every rank the outlook, and `layouts` its outputs' layouts. Both last until the stage is prepared again. A
// request that is refused has no outputs, and running the stage gives the reason.
//
// # Safety
// The request's members are as their comments say.
BarotraceStatus barotrace_stage_prepare(struct BarotraceStage *stage,
                                        const struct BarotraceRequest *request,
                                        struct BarotraceOutlook *outlook,
                                        const struct BarotraceLayout **layouts);

// Runs the time step that is nearest to `time`, or the first for NaN, and sets `time` to it even on failure. Only the
// first rank gets outputs, which it must free. Messages come at the end, and the memory limit is the request's.
//
// # Safety
// `outputs` has room for the outlook's outputs, and the monitor's callbacks may be called.
BarotraceStatus barotrace_stage_run(struct BarotraceStage *stage,
                                    double *time,
                                    const struct BarotraceMonitor *monitor,
                                    struct BarotraceDataset **outputs);

// Frees a stage, or nothing for null. Its results stay valid.
void barotrace_stage_free(struct BarotraceStage *stage);

// The release of the library, such as "0.1.0".
const char *barotrace_version(void);

// Refuses a caller that was made for another version of this interface. Pass `BAROTRACE_ABI_VERSION`, before any
// other call. This function, `barotrace_version` and `barotrace_message` are the same in every version.
BarotraceStatus barotrace_check_abi(uint32_t version);

// The message of this thread's last failure. It lasts until the next one.
const char *barotrace_message(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* BAROTRACE_H */
