//! The code flags of the commands whose `--profile` may also name a vector code.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, FromArgMatches};
use srfc::vector::{self, VectorCodec};
use srfc::{Params, Profile};

use crate::flags::CodeFlags;
use crate::report::objects::VectorParams;

pub enum AnyCode {
    Scalar(Params),
    Vector(vector::Profile),
}

impl Args for AnyCode {
    fn augment_args(command: Command) -> Command {
        let scalar = Profile::ALL.iter().map(|profile| profile.name());
        let names = PossibleValuesParser::new(
            scalar.chain(vector::Profile::ALL.iter().map(|profile| profile.name())),
        );
        // `CodeFlags` needs a scalar profile here. A vector code is told by the text of the flag.
        let parser = names.map(|name| name.parse::<Profile>().unwrap_or_default());
        CodeFlags::augment_args(command).mut_arg("profile", |arg| arg.value_parser(parser).display_order(0))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for AnyCode {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let name = matches.get_raw("profile").and_then(|mut values| values.next()?.to_str());
        let Some(profile) = name.and_then(|name| name.parse().ok()) else {
            return Ok(Self::Scalar(CodeFlags::from_arg_matches(matches)?.params()));
        };
        let flags = CodeFlags::augment_args(Command::new("code"));
        let mut changes = flags.get_arguments().filter(|arg| arg.get_id() != "profile");
        match changes
            .find(|arg| matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine))
        {
            None => Ok(Self::Vector(profile)),
            Some(arg) => {
                let flag = arg.get_long().unwrap_or_default();
                let message = format!(
                    "--{flag} cannot change the vector code {profile}; only the library builds other shapes"
                );
                Err(clap::Error::raw(ErrorKind::ArgumentConflict, message))
            }
        }
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|code| *self = code)
    }
}

/// A vector code's sizes, as a line of text and as JSON.
pub fn describe(profile: vector::Profile, codec: &VectorCodec) -> (String, VectorParams) {
    let (shards, each) = (codec.total_shards(), codec.sub_shards());
    let (message, pads) = (codec.message_sub_shards(), codec.pad_sub_shards());
    (
        format!(
            "--profile {profile}: {shards} shards of {each} sub-shards; {message} hold the message and {pads} are pads"
        ),
        VectorParams {
            profile: profile.name(),
            shards,
            sub_shards: each,
            message_sub_shards: message,
            pad_sub_shards: pads,
        },
    )
}
