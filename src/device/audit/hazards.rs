//! Patterns that are valid WGSL, and give wrong numbers on some real GPUs.

use super::Parsed;
use naga::valid::FunctionInfo;
use naga::{AddressSpace, Block, Expression, Function, GlobalVariable, Handle, MathFunction, Statement, TypeInner};
use std::collections::BTreeSet;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Hazard {
    /// All threads load one plain value from workgroup memory. Where one thread has stored it,
    /// Apple's compiler can move the load above the barrier (gfx-rs/wgpu 3181 and 4500).
    Broadcast(String),
    /// A storage buffer is written, and read after a barrier, without `@coherent`. The read can
    /// come from a stale cache on AMD's RDNA (gfx-rs/wgpu 9221).
    IncoherentSharing(String),
    /// WGSL promises its trigonometric functions only to 5e-4.
    Trigonometry,
}

pub(super) fn find(parsed: &Parsed) -> Vec<Hazard> {
    let mut found = BTreeSet::new();
    for (index, entry) in parsed.module.entry_points.iter().enumerate() {
        let mut walk = Walk { parsed, written: BTreeSet::new(), handed_over: BTreeSet::new(), found: &mut found };
        let scope = Scope { function: &entry.function, info: parsed.info.get_entry_point(index) };
        walk.block(scope, &entry.function.body);
    }
    found.into_iter().collect()
}

#[derive(Clone, Copy)]
struct Scope<'a> {
    function: &'a Function,
    info: &'a FunctionInfo,
}

/// Follows an entry point in the order of execution, through every branch and call.
struct Walk<'a> {
    parsed: &'a Parsed,
    written: BTreeSet<Handle<GlobalVariable>>,
    /// Written before a barrier.
    handed_over: BTreeSet<Handle<GlobalVariable>>,
    found: &'a mut BTreeSet<Hazard>,
}

impl Walk<'_> {
    fn block(&mut self, scope: Scope, block: &Block) {
        for statement in block {
            self.statement(scope, statement);
        }
    }

    fn statement(&mut self, scope: Scope, statement: &Statement) {
        match statement {
            Statement::Emit(expressions) => {
                for expression in expressions.clone() {
                    self.expression(scope, expression);
                }
            }
            Statement::Block(block) => self.block(scope, block),
            Statement::If { accept, reject, .. } => {
                self.block(scope, accept);
                self.block(scope, reject);
            }
            Statement::Switch { cases, .. } => {
                for case in cases {
                    self.block(scope, &case.body);
                }
            }
            // A store, a barrier and a load can each fall in a round of their own.
            Statement::Loop { body, continuing, .. } => {
                for _ in 0..3 {
                    self.block(scope, body);
                    self.block(scope, continuing);
                }
            }
            Statement::Call { function, .. } => {
                let parsed = self.parsed;
                let callee = Scope { function: &parsed.module.functions[*function], info: &parsed.info[*function] };
                self.block(callee, &callee.function.body);
            }
            Statement::Store { pointer, .. } => self.written.extend(scope.function.originating_global(*pointer)),
            Statement::ControlBarrier(_) | Statement::MemoryBarrier(_) => self.barrier(),
            Statement::WorkGroupUniformLoad { pointer, .. } => {
                self.barrier();
                if !self.is_atomic(scope, *pointer) {
                    self.found.insert(Hazard::Broadcast(self.name(scope, *pointer)));
                }
            }
            _ => {}
        }
    }

    fn barrier(&mut self) {
        self.handed_over.extend(&self.written);
    }

    fn expression(&mut self, scope: Scope, expression: Handle<Expression>) {
        match scope.function.expressions[expression] {
            Expression::Math { fun: MathFunction::Sin | MathFunction::Cos | MathFunction::Tan, .. } => {
                self.found.insert(Hazard::Trigonometry);
            }
            Expression::Load { pointer } if !self.is_atomic(scope, pointer) => self.load(scope, pointer),
            _ => {}
        }
    }

    fn load(&mut self, scope: Scope, pointer: Handle<Expression>) {
        let Some(handle) = scope.function.originating_global(pointer) else { return };
        let global = &self.parsed.module.global_variables[handle];
        let is_coherent = global.memory_decorations.contains(naga::MemoryDecorations::COHERENT);
        let hazard = match global.space {
            AddressSpace::WorkGroup if has_fixed_address(scope.function, pointer) => Hazard::Broadcast,
            AddressSpace::Storage { .. } if self.handed_over.contains(&handle) && !is_coherent => {
                Hazard::IncoherentSharing
            }
            _ => return,
        };
        self.found.insert(hazard(self.name(scope, pointer)));
    }

    fn is_atomic(&self, scope: Scope, pointer: Handle<Expression>) -> bool {
        let types = &self.parsed.module.types;
        match scope.info[pointer].ty.inner_with(types) {
            TypeInner::Pointer { base, .. } => matches!(types[*base].inner, TypeInner::Atomic(_)),
            _ => false,
        }
    }

    fn name(&self, scope: Scope, pointer: Handle<Expression>) -> String {
        let global = scope.function.originating_global(pointer);
        global.and_then(|global| self.parsed.module.global_variables[global].name.clone()).unwrap_or_default()
    }
}

fn has_fixed_address(function: &Function, pointer: Handle<Expression>) -> bool {
    match function.expressions[pointer] {
        Expression::AccessIndex { base, .. } => has_fixed_address(function, base),
        Expression::Access { base, index } => {
            matches!(function.expressions[index], Expression::Literal(_) | Expression::Constant(_))
                && has_fixed_address(function, base)
        }
        _ => true,
    }
}

#[test]
fn each_hazard_is_found_and_its_remedy_passes() {
    let hazards = |declarations: &str, body: &str| {
        let entry = "@compute @workgroup_size(64) fn main(@builtin(local_invocation_index) t: u32)";
        find(&Parsed::new(&format!("{declarations}\n{entry} {{ {body} }}")))
    };
    let broadcast = [Hazard::Broadcast("n".into())];
    assert_eq!(
        hazards("var<workgroup> n: u32;", "if t == 0u { n = 1u; } let m = workgroupUniformLoad(&n);"),
        broadcast
    );
    assert_eq!(hazards("var<workgroup> n: array<u32, 64>;", "n[t] = t; workgroupBarrier(); let m = n[63];"), broadcast);
    assert_eq!(hazards("var<workgroup> n: atomic<u32>;", "atomicOr(&n, t); let m = workgroupUniformLoad(&n);"), []);

    let buffer = "@group(0) @binding(0) var<storage, read_write> w: array<u32>; fn sync() { storageBarrier(); }";
    let sharing = [Hazard::IncoherentSharing("w".into())];
    for body in
        ["w[t] = t; sync(); let m = w[63u - t];", "for (var i = 0u; i < 9u; i++) { let m = w[i]; sync(); w[t] = m; }"]
    {
        assert_eq!(hazards(buffer, body), sharing);
        assert_eq!(hazards(&format!("@coherent {buffer}"), body), []);
    }
    assert_eq!(hazards(buffer, "let m = w[63u - t]; sync(); w[t] = m;"), []);
    assert_eq!(hazards("", "let m = cos(f32(t));"), [Hazard::Trigonometry]);
}
