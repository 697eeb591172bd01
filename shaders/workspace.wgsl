// Rows that the threads of a workgroup share. The host declares `work` and `sync` in one of three ways:
//
// - in workgroup memory, with a barrier;
// - for long rows in a coherent buffer, with a barrier;
// - where there are no coherent buffers in a plain one, with a dispatch for each phase.

// Where this workgroup's part of `work` starts.
var<private> origin: u32;

// Whether this dispatch runs a phase: the stretch between two calls of `sync`.
fn runs(phase: u32) -> bool {
    return !IS_PHASED || this_step.phase == phase;
}
