/* What a host of pipeline stages relies on in ABI version 1, on a 64-bit machine. It compiles while that holds. */
#include "../abi.c"

SIZE(BarotracePipeline, 32);
AT(BarotracePipeline, is_first_rank, 8);
AT(BarotracePipeline, broadcast, 16);
AT(BarotracePipeline, gather, 24);
SIZE(BarotraceOffer, 48);
AT(BarotraceOffer, times, 8);
AT(BarotraceOffer, varies, 24);
AT(BarotraceOffer, version, 32);
SIZE(BarotraceRequest, 56);
AT(BarotraceRequest, settings, 8);
AT(BarotraceRequest, paths, 24);
AT(BarotraceRequest, offers, 40);

typedef BarotraceStage Stage;
IS(barotrace_stage_new, Status (*)(const BarotracePipeline*, Stage**));
IS(barotrace_stage_prepare, Status (*)(Stage*, const BarotraceRequest*, BarotraceOutlook*, const BarotraceLayout**));
IS(barotrace_stage_run, Status (*)(Stage*, double*, Host, Data**));
IS(barotrace_stage_free, void (*)(Stage*));
