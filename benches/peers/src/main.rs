//! Runs srfc in turns with its peers, checks every codec's bytes, and writes `results.md` and `speed.svg`.
//!
//!     cargo run --release --manifest-path benches/peers/Cargo.toml -- [OUT_DIR [TABLE...]]

mod chart;
mod isal;
mod keystream;
mod others;
mod ours;
mod race;
mod ramp;
mod report;
mod sealed;
mod sizes;
mod stripe;
mod systematic;
mod tables;
mod xor;

use std::path::PathBuf;

use report::Report;

type Table = fn(&mut Report);

const TABLES: [(&str, Table); 12] = [
    ("sizes", sizes::aligned),
    ("compact", sizes::compact),
    ("malloc", sizes::unaligned),
    ("avx2", sizes::avx2),
    ("ssse3", sizes::ssse3),
    ("sealed", tables::sealed),
    ("profiles", tables::profiles),
    ("losses", tables::losses),
    ("repair", tables::repair),
    ("plain", tables::plain),
    ("options", tables::options),
    ("setup", tables::setup),
];

fn cpu() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        info.lines()
            .filter_map(|line| line.split_once(':'))
            .find(|pair| pair.0.trim() == name)
            .map_or("?", |pair| pair.1.trim())
    };
    let (family, model) = (field("cpu family"), field("model"));
    // A virtual machine's name for these does not tell them apart.
    let core = match (family, model) {
        ("25", "1") => "Zen 3: ",
        ("25", "17") => "Zen 4: ",
        _ => "",
    };
    format!("{} ({core}family {family}, model {model})", field("model name"))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut args = std::env::args().skip(1);
    let out = PathBuf::from(args.next().unwrap_or("target/peers".into()));
    let chosen: Vec<String> = args.collect();
    let names = TABLES.map(|table| table.0);
    if let Some(unknown) = chosen.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("no table is called {unknown}; there are: {}", names.join(", ")).into());
    } else if !is_x86_feature_detected!("avx2") {
        return Err("the peers need a CPU with AVX2".into());
    }
    std::fs::create_dir_all(&out)?;
    let mut report = Report::default();
    report.line(&format!(
        "# Benchmark results\n\nWritten by `benches/peers` on {}, back end `{}`.",
        cpu(),
        srfc::Backend::detect()?
    ));
    report.line("Speeds are GB/s of the message, or for a repair, of the rebuilt shard.");
    for (_, table) in
        TABLES.iter().filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|chosen| chosen == name))
    {
        table(&mut report);
    }
    if !report.panels.is_empty() {
        let machine = format!("{}, back end {}", cpu(), srfc::Backend::detect()?);
        chart::draw(&out.join("speed.svg"), &report.panels, &machine)?;
    }
    Ok(std::fs::write(out.join("results.md"), report.text)?)
}
