//! Reports and SVG files in a real browser, which must be on the `PATH`.

use super::*;

/// It would end an attribute, an element or a comment, and then start elements of its own.
const MARKUP: &str = "\"'></title></text></pre><i id=x>&amp;µ";
const NAME: &str = "<i id=x>&lt;'\".toml";

/// Opens each file in a frame, and lists what the browser made of it.
const INSPECTOR: &str = "<script>onload = () => {
    const all = (page, selector) => [...page.querySelectorAll(selector)];
    const facts = all(document, 'iframe').map(({ contentDocument: page }) => ({
        title: page.title,
        strays: all(page, 'i, #x, script, parsererror').length,
        links: all(page, '*').flatMap(element => [...element.attributes])
            .filter(({ name, value }) => /src|href/.test(name) && !value.startsWith('data:')).length,
        figures: all(page, 'figure > svg').map(svg => svg.getBoundingClientRect().width),
        images: all(page, 'img').map(image => image.naturalWidth),
        labels: all(page, 'text').map(text => text.textContent),
        cells: all(page, 'td').map(cell => cell.textContent),
        listings: all(page, 'pre').map(listing => listing.textContent),
    }));
    const bytes = new TextEncoder().encode(JSON.stringify(facts));
    document.body.textContent = 'FACTS' + bytes.join(',') + 'FACTS';
}</script>";

fn inspect(folder: &Path, files: &[&str]) -> Vec<Value> {
    let frames: String = files.iter().map(|file| format!("<iframe width=1200 src='{file}'></iframe>")).collect();
    let page = folder.join("inspector.html");
    fs::write(&page, format!("<!doctype html><meta charset=utf-8><body>{INSPECTOR}{frames}")).unwrap();
    let open = |program: &str| {
        let mut browser = Command::new(program);
        browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
        browser.args(["--disable-background-networking", "--disable-component-update"]);
        browser.args(["--allow-file-access-from-files", "--dump-dom"]);
        browser.arg(format!("--user-data-dir={}", folder.join("profile").display()));
        // Only root needs this, and the page's owner is whoever runs the test.
        if std::os::unix::fs::MetadataExt::uid(&page.metadata().unwrap()) == 0 {
            browser.arg("--no-sandbox");
        }
        browser.arg(&page).output().ok()
    };
    let output = ["chromium", "chromium-browser", "google-chrome"].into_iter().find_map(open);
    let output = output.expect("this test needs chromium, chromium-browser or google-chrome on the PATH");
    let [page, notes] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    let facts = page.split("FACTS").nth(1).unwrap_or_else(|| panic!("the browser showed nothing: {notes}"));
    serde_json::from_slice(&facts.split(',').map(|byte| byte.parse().unwrap()).collect::<Vec<u8>>()).unwrap()
}

fn texts(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|text| text.as_str().unwrap()).collect()
}

#[test]
fn reports_stand_alone_and_text_stays_text() {
    let particles = format!(
        "run = {{ steps = 2, dt = 0.1, output_every = 1 }}
        mobility = {{ geometry = 'direct', radius = 1.0 }}
        particles.positions = [[0, 0, 0], [30, 0, 0]]
        pictures = {{ svg = true, animation = true, units = {{ length = {MARKUP:?}, time = \"a\\u0001b\" }} }}"
    );
    let study = Study::new(&particles).with(NAME, &particles);
    let study =
        study.with("channel.toml", "pictures.animation = true\nchannel = { discs = [[0, 2], [9, 5]], distance = 2 }");
    let study = study.with("sheet.toml", "sheet = { method = 'boundary-elements', points = 16 }");
    let path = study.path();
    assert!(command(path, "run --out particles").arg(NAME).output().unwrap().status.success());
    succeeds(path, "run channel.toml --out channel");
    succeeds(path, "run sheet.toml --out sheet");
    let mut sweep = command(path, "run s.toml --out sweep --set pictures.animation=false --sweep");
    assert!(sweep.arg("pictures.units.time=</td><i id=x>,s").output().unwrap().status.success());

    // Away from their folders, the reports have nothing to lean on.
    for run in ["particles", "channel", "sheet", "sweep"] {
        fs::rename(path.join(run).join("report.html"), path.join(format!("{run}.html"))).unwrap();
    }
    let pages =
        inspect(path, &["particles.html", "channel.html", "sheet.html", "sweep.html", "particles/snapshot.svg"]);
    assert_eq!(pages.len(), 5);
    for (page, counts) in pages.iter().zip([[3, 1], [2, 1], [1, 0], [0, 0], [0, 0]]) {
        assert!(page["strays"] == 0 && page["links"] == 0, "{page}");
        for (kind, count) in ["figures", "images"].into_iter().zip(counts) {
            let widths = page[kind].as_array().unwrap();
            assert!(widths.len() == count && widths.iter().all(|width| number(width) > 400.0), "{page}");
        }
    }
    assert_eq!(pages[0]["title"], NAME);
    assert_eq!(pages[0]["listings"][0], study.text("particles/scenario.toml"));
    assert!(texts(&pages[0]["cells"]).starts_with(&["particles", "2", "steps", "2", "time", "0.2"]));
    assert!(texts(&pages[3]["cells"]).contains(&"</td><i id=x>"));
    for page in [&pages[0], &pages[4]] {
        assert!(texts(&page["labels"]).contains(&format!("x ({MARKUP})").as_str()), "{page}");
    }
}
