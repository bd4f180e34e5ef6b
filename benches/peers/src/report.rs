//! Markdown tables, printed as they grow.

use crate::chart::Panel;

#[derive(Default)]
pub struct Report {
    pub text: String,
    pub panels: Vec<Panel>,
}

impl Report {
    pub fn line(&mut self, line: &str) {
        println!("{line}");
        self.text += line;
        self.text.push('\n');
    }

    pub fn table(&mut self, title: &str, columns: &str) {
        let rule = " --- |".repeat(columns.split('|').count());
        self.line(&format!("\n## {title}\n\n| {columns} |\n|{rule}"));
    }

    pub fn row(&mut self, label: &str, cells: impl IntoIterator<Item = String>) {
        let cells: Vec<String> = cells.into_iter().collect();
        self.line(&format!("| {label} | {} |", cells.join(" | ")));
    }
}

/// A speed or a ratio, to about three digits.
pub fn figure(value: f64) -> String {
    format!("{value:.*}", if value < 10.0 { 2 } else { 1 })
}

pub fn size_name(bytes: usize) -> String {
    if bytes < 1 << 20 { format!("{} KiB", bytes >> 10) } else { format!("{} MiB", bytes >> 20) }
}
