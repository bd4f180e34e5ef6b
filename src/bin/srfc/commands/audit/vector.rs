//! `srfc audit` of a vector code.

use srfc::vector::{self, Profile, Shape, VectorCodec};

use super::{Audit, chances, chart, durability, exact};
use crate::commands::any_code::describe;
use crate::failure::{Failure, Status};
use crate::plot;
use crate::report::Report;
use crate::report::objects::{Eavesdropper, VectorAudit, VectorFigures, VectorView};
use crate::text::count;

pub fn run(profile: Profile, args: &Audit, report: &mut Report) -> Result<(), Failure> {
    let codec = VectorCodec::new(profile)?;
    let (heading, params) = describe(profile, &codec);
    let mut text = heading + "\n";
    let mut object = VectorAudit { params, view: None, figures: None };
    if args.is_of_a_view() {
        object.view = Some(view(&codec, args, &mut text)?);
    }
    if args.wants_figures() {
        let audit = codec.audit();
        object.figures = Some(figures(&codec, &audit, &mut text));
        let shards = codec.total_shards();
        let title = format!("Surviving lost shards: {profile}, {shards} shards");
        let name = format!("srfc, {profile}: a repair reads {}", audit.download);
        let rank = (codec.message_sub_shards() + codec.pad_sub_shards()).div_ceil(codec.sub_shards());
        plot::draw(&args.plot, &chart(title, name, &audit.survival, shards, rank))?;
    }
    report.finish(text, object)
}

fn view(codec: &VectorCodec, args: &Audit, text: &mut String) -> Result<VectorView, Failure> {
    let watched: Vec<usize> = args.watched.iter().map(|&(shard, _)| shard).collect();
    let names_a_group = |at: usize| args.watched[at].1.is_some() || watched[..at].contains(&watched[at]);
    if (0..watched.len()).any(names_a_group) {
        let message = "with a vector code, --watched names each shard once and no group: it means the repair of a single loss";
        return Err(Failure::new(Status::Usage, message));
    }
    let exposure = codec.exposure(&args.seen, &watched, &[])?;
    let kind = if exposure.exact { "exact" } else { "bound" };
    let verdict = match exposure.leaked {
        0 => "nothing".into(),
        leaked => format!("{leaked} of the message's {} sub-shards' worth", codec.message_sub_shards()),
    };
    *text += &format!("they learn {verdict} ({kind})\n");
    Ok(VectorView { leaked_sub_shards: exposure.leaked, kind })
}

fn figures(codec: &VectorCodec, audit: &vector::Audit, text: &mut String) -> VectorFigures {
    let (fewest, most) = (*audit.contacts.start(), *audit.contacts.end());
    let contacts = if fewest == most { count(most, "shard") } else { format!("{fewest} to {most} shards") };
    let (nodes, repairs) = match codec.shape() {
        Shape::Layered(shape) => (shape.spied_nodes, shape.spied_repairs),
        Shape::Msr(shape) => (shape.spied_nodes, shape.spied_repairs),
        _ => unreachable!("the profiles are of these two kinds"),
    };
    let hidden = format!("any {} with any {}", count(nodes, "shard"), count(repairs, "watched repair"));
    let figures = VectorFigures {
        overhead: exact(text, "overhead", audit.overhead, &format!("{:.3}×", audit.overhead)),
        repair_reads: exact(
            text,
            "a repair reads",
            audit.download,
            &format!("{} shards' worth", audit.download),
        ),
        contacts: exact(text, "from", vec![fewest, most], &contacts),
        durability: durability(text, &audit.survives, &audit.repairs_locally, &audit.survival),
        eavesdropper: exact(
            text,
            "reveal nothing",
            Eavesdropper { spied_nodes: nodes, spied_repairs: repairs },
            &hidden,
        ),
    };
    *text += &chances(&figures.durability);
    figures
}
