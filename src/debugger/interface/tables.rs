//! The two macros that turn the tables in `protocol.rs` into enums and traits.
//!
//! Each row of a table becomes a variant, and a method in the trait of its family. The family's file in
//! `debugger/commands/` implements that trait, so a row without its code does not compile.

/// Makes `Command`, and a trait for each family. A row is `Variant(argument: Type, …) => method`.
///
/// A family `in_session` works on the run that is being looked at. A family `in_debugger` opens, closes or compares
/// runs, so it is carried out one level up.
macro_rules! commands {
    (
        $(#[$enum_doc:meta])*
        in_session {$(
            $(#[$family_doc:meta])* trait $family:ident {$(
                $(#[$doc:meta])* $variant:ident $(($($argument:ident: $type:ty),*))? => $method:ident,
            )*}
        )*}
        in_debugger {$(
            $(#[$outer_family_doc:meta])* trait $outer_family:ident {$(
                $(#[$outer_doc:meta])* $outer_variant:ident $(($($outer_argument:ident: $outer_type:ty),*))?
                    => $outer_method:ident,
            )*}
        )*}
    ) => {
        $(#[$enum_doc])*
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Command {
            $($($(#[$doc])* $variant $(($($type),*))?,)*)*
            $($($(#[$outer_doc])* $outer_variant $(($($outer_type),*))?,)*)*
        }

        $($(#[$family_doc])* pub trait $family {
            $(fn $method(&mut self $($(, $argument: $type)*)?) -> Result<Body>;)*
        })*

        $($(#[$outer_family_doc])* pub trait $outer_family {
            $(fn $outer_method(&mut self $($(, $outer_argument: $outer_type)*)?) -> Result<Reply>;)*
        })*

        impl Command {
            /// Calls the command's method, if it is a command that one session can carry out.
            pub(crate) fn dispatch_in_session<H>(self, handler: &mut H) -> Result<Body>
            where
                $(H: $family,)*
            {
                match self {
                    $($(Command::$variant $(($($argument),*))? => handler.$method($($($argument),*)?),)*)*
                    $($(Command::$outer_variant { .. })|*)|* => {
                        Err(refused("only the debugger as a whole can carry this command out"))
                    }
                }
            }

            /// Calls the command's method, or hands the command to `in_session`.
            pub(crate) fn dispatch_in_debugger<H>(
                self,
                handler: &mut H,
                in_session: fn(&mut H, Command) -> Reply,
            ) -> Result<Reply>
            where
                $(H: $outer_family,)*
            {
                match self {
                    $($(Command::$outer_variant $(($($outer_argument),*))? => {
                        handler.$outer_method($($($outer_argument),*)?)
                    })*)*
                    command => Ok(in_session(handler, command)),
                }
            }
        }
    };
}

/// Makes `Body`, and a trait for each family that writes its bodies as text. A row is
/// `Variant { field: Type, … } => method`, or `Variant(field: Type) => method`. The rows under `without_text` are only
/// for programs to read.
macro_rules! bodies {
    (
        $(#[$enum_doc:meta])*
        $(trait $family:ident {$(
            $(#[$doc:meta])* $variant:ident
            $({$($(#[$field_attribute:meta])* $field:ident: $type:ty,)*})?
            $(($whole:ident: $whole_type:ty))?
                => $method:ident,
        )*})*
        ; without_text {$($data:tt)*}
    ) => {
        $(#[$enum_doc])*
        #[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
        #[serde(tag = "reply", rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Body {
            $($(
                $(#[$doc])*
                $variant $({$($(#[$field_attribute])* $field: $type,)*})? $(($whole_type))?,
            )*)*
            $($data)*
        }

        $(pub trait $family {
            // Each method takes its variant's fields as they are declared.
            $(#[allow(clippy::ptr_arg, clippy::borrowed_box, clippy::too_many_arguments)]
            fn $method(&mut self $($(, $field: &$type)*)? $(, $whole: &$whole_type)?);)*
        })*

        impl Body {
            pub(crate) fn write<P>(&self, page: &mut P)
            where
                $(P: $family,)*
            {
                match self {
                    $($(Body::$variant $({$($field),*})? $(($whole))? => {
                        page.$method($($($field),*)? $($whole)?)
                    })*)*
                    _ => {}
                }
            }
        }
    };
}

pub(super) use {bodies, commands};
