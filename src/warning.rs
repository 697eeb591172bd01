//! Telling the user about something that is legal, but probably not what was meant.

use std::cell::RefCell;
use std::io::Write;
use std::rc::Rc;

type Handler = Rc<dyn Fn(&str)>;

thread_local! {
    static HANDLER: RefCell<Option<Handler>> = const { RefCell::new(None) };
}

/// Puts the outer handler back, also when the job panics.
struct Restore(Option<Handler>);

impl Drop for Restore {
    fn drop(&mut self) {
        HANDLER.set(self.0.take());
    }
}

/// Runs `job`, and gives its warnings to `handler`. Otherwise they go to standard error.
pub fn with_warning_handler<T>(handler: impl Fn(&str) + 'static, job: impl FnOnce() -> T) -> T {
    let _restore = Restore(HANDLER.replace(Some(Rc::new(handler))));
    job()
}

/// Runs `job`, and returns its warnings beside its result.
pub fn collect_warnings<T>(job: impl FnOnce() -> T) -> (T, Vec<String>) {
    let warnings = Rc::new(RefCell::new(Vec::new()));
    let sink = Rc::clone(&warnings);
    let result = with_warning_handler(move |text| sink.borrow_mut().push(text.to_string()), job);
    (result, warnings.take())
}

/// `text` is a sentence with the cause and the remedy. Handlers belong to a thread, so call this
/// outside parallel loops.
#[doc(hidden)]
pub fn warn(text: impl AsRef<str>) {
    match HANDLER.with_borrow(Clone::clone) {
        Some(handler) => handler(text.as_ref()),
        // Unlike `eprintln`, this survives a closed pipe.
        None => drop(writeln!(std::io::stderr(), "warning: {}", text.as_ref())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warning_reaches_the_innermost_handler_alone() {
        let (inner, outer) = collect_warnings(|| {
            warn("first");
            let ((), inner) = collect_warnings(|| warn("second"));
            warn("third");
            inner
        });
        assert_eq!(inner, ["second"]);
        assert_eq!(outer, ["first", "third"]);
    }
}
