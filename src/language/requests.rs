//! The table of the requests that a program can make of the world, and their answers.
//!
//! To add a request, add a row here and an arm in `debugger/world/perform.rs`, which the compiler then asks for. The log,
//! timelines and recordings all work from the row.

use super::errors::SystemError;

/// What the program gives in one of a request's two places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// The program gives 0.
    Unused,
    /// 0, 1 and 2 are the standard channels.
    Channel,
    ProcessId,
    Integer,
    /// [`OpenFlags`], and above them the permissions of a new file.
    Flags,
    Bytes,
    Path(PathUse),
}

/// What a request does with a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathUse {
    /// Looks at the file, through any symbolic link.
    Read,
    /// Looks at the folder's entry itself, even if that is a symbolic link.
    ReadEntry,
    Change,
    ChangeEntry,
    /// The [`OpenFlags`] decide.
    Open,
}

/// What a request gives if it succeeds. The log holds it, and a replay reads it from there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    /// The number 0.
    Done,
    Number,
    /// The number of a channel that it has opened.
    NewChannel,
    Text,
    TextOrNothing,
}

/// How a timeline answers a request, once it has stopped following the run that it left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    /// The request changes nothing outside the program.
    Harmless(Source),
    /// The request asks about a path, in the timeline's overlay of the file system.
    Question,
    /// The request opens, makes, changes or removes what a path names, in the overlay.
    Path,
    /// The request uses or makes one of the timeline's own channels.
    Channel,
    /// The request needs a real process, and so the user's permission.
    Process,
    /// The request reaches the network, or changes something else that no overlay can hold. It needs permission too.
    Outside,
    /// The request is for the helper process that runs C code, which needs permission too.
    Foreign,
}

/// Where a timeline gets the answer to a harmless request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    System,
    /// From the recording, if the run is one, since that may have been made on another machine.
    Recording,
    /// The timeline's fifth such request gets the fifth answer of the run that it left.
    SameTurn,
}

/// How a request is answered for an expression typed in the past, which must leave the world alone. A branch may be
/// replayed, so its answers must not change from one time to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InBranch {
    Refused,
    /// Nothing is done, and the answer is 0.
    Zero,
    /// The debugger has the answer itself.
    Known,
}

/// What must be there again for a request, when a recording is run past its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    Nothing,
    /// The file of its channel, at the position that the recording had reached.
    OpenFile,
    /// The process that it names, or the shell's. No recording can have those.
    Child,
    Shell,
    /// The process that has run its C code so far.
    Helper,
}

/// All that cekr knows of one kind of request, apart from how to carry it out.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub operands: [Operand; 2],
    pub gives: Gives,
    pub concern: Concern,
    pub in_branch: InBranch,
    pub needs: Needs,
    /// What the program is about to do, in its own terms. It completes "would …", and `{0}` and `{1}` are its operands.
    pub action: &'static str,
}

macro_rules! calls {
    ($($number:literal $variant:ident $name:literal [$first:expr, $second:expr] $gives:ident, $concern:expr, $in_branch:ident, $needs:ident, $action:literal;)*) => {
        /// A kind of request. Recordings hold its number, so that never changes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::FromRepr, strum::VariantArray)]
        #[repr(u32)]
        pub enum Call { $($variant = $number,)* }

        impl Call {
            /// The call that the library asks for by this name.
            pub fn named(name: &[u8]) -> Option<Call> {
                match name {
                    $($name => Some(Call::$variant),)*
                    _ => None,
                }
            }

            pub fn row(self) -> &'static Row {
                use {Concern::{Foreign, Harmless, Outside, Process, Question}, Operand::*, PathUse::*, Source::*};
                match self {
                    $(Call::$variant => &Row {
                        operands: [$first, $second],
                        gives: Gives::$gives,
                        concern: $concern,
                        in_branch: InBranch::$in_branch,
                        needs: Needs::$needs,
                        action: $action,
                    },)*
                }
            }
        }
    };
}

const ON_CHANNEL: Concern = Concern::Channel;
const ON_PATH: Concern = Concern::Path;

calls! {
    // Its number and names           Operands                                Gives          In a timeline        In a branch, and needs
    0  Write         b"write"          [Channel, Bytes]                       Done,          ON_CHANNEL,          Zero,    OpenFile, "write to a channel";
    1  Flush         b"flush"          [Channel, Unused]                      Done,          ON_CHANNEL,          Zero,    Nothing,  "write to a channel";
    2  ReadLine      b"read_line"      [Channel, Unused]                      TextOrNothing, ON_CHANNEL,          Refused, OpenFile, "read from {0}";
    3  Read          b"read"           [Channel, Integer]                     Text,          ON_CHANNEL,          Refused, OpenFile, "read from {0}";
    4  Open          b"open"           [Path(Open), Flags]                    NewChannel,    ON_PATH,             Refused, Nothing,  "open {0}";
    5  Close         b"close"          [Channel, Unused]                      Done,          ON_CHANNEL,          Zero,    Nothing,  "close a channel";
    6  Seek          b"seek"           [Channel, Integer]                     Done,          ON_CHANNEL,          Refused, OpenFile, "move in {0}";
    7  Position      b"position"       [Channel, Unused]                      Number,        ON_CHANNEL,          Refused, OpenFile, "ask for its position in {0}";
    8  Length        b"length"         [Channel, Unused]                      Number,        ON_CHANNEL,          Refused, OpenFile, "ask for the length of {0}";
    9  Variable      b"variable"       [Bytes, Unused]                        TextOrNothing, Harmless(Recording), Known,   Nothing,  "use its environment";
    10 ProcessorTime b"processor_time" [Unused, Unused]                       Number,        Harmless(SameTurn),  Zero,    Nothing,  "read the clock";
    11 WallTime      b"wall_time"      [Unused, Unused]                       Number,        Harmless(SameTurn),  Refused, Nothing,  "read the clock";
    12 Entropy       b"entropy"        [Unused, Unused]                       Number,        Harmless(SameTurn),  Zero,    Nothing,  "ask for a random seed";
    13 Exists        b"exists"         [Path(Read), Unused]                   Number,        Question,            Refused, Nothing,  "look at {0}";
    14 IsFolder      b"is_folder"      [Path(Read), Unused]                   Number,        Question,            Refused, Nothing,  "look at {0}";
    15 Remove        b"remove"         [Path(ChangeEntry), Unused]            Done,          ON_PATH,             Refused, Nothing,  "remove {0}";
    16 Rename        b"rename"         [Path(ChangeEntry), Path(ChangeEntry)] Done,          ON_PATH,             Refused, Nothing,  "rename {0} to {1}";
    17 ListFolder    b"list_folder"    [Path(Read), Unused]                   Text,          Question,            Refused, Nothing,  "look at {0}";
    18 CurrentFolder b"current_folder" [Unused, Unused]                       Text,          Harmless(System),    Known,   Nothing,  "ask for its current folder";
    19 ChangeFolder  b"change_folder"  [Path(Read), Unused]                   Done,          ON_PATH,             Refused, Nothing,  "go to the folder {0}";
    20 MakeFolder    b"make_folder"    [Path(ChangeEntry), Integer]           Done,          ON_PATH,             Refused, Nothing,  "make the folder {0}";
    21 RemoveFolder  b"remove_folder"  [Path(ChangeEntry), Unused]            Done,          ON_PATH,             Refused, Nothing,  "remove {0}";
    22 Command       b"command"        [Bytes, Unused]                        Number,        Process,             Refused, Nothing,  "run the command `{0}`";
    23 Warn          b"warn"           [Bytes, Unused]                        Done,          Harmless(System),    Zero,    Nothing,  "give a warning";
    24 Status        b"status"         [Path(Read), Unused]                   Text,          Question,            Refused, Nothing,  "look at {0}";
    25 LinkStatus    b"link_status"    [Path(ReadEntry), Unused]              Text,          Question,            Refused, Nothing,  "look at {0}";
    26 ChannelStatus b"channel_status" [Channel, Unused]                      Text,          ON_CHANNEL,          Refused, OpenFile, "look at the file of {0}";
    27 ReadLink      b"read_link"      [Path(ReadEntry), Unused]              Text,          Question,            Refused, Nothing,  "look at {0}";
    28 RealPath      b"real_path"      [Path(Read), Unused]                   Text,          Question,            Refused, Nothing,  "look at {0}";
    29 Link          b"link"           [Path(ChangeEntry), Path(ChangeEntry)] Done,          ON_PATH,             Refused, Nothing,  "make the link {1}";
    30 SymbolicLink  b"symbolic_link"  [Bytes, Path(ChangeEntry)]             Done,          ON_PATH,             Refused, Nothing,  "make the link {1}";
    31 ChangeMode    b"change_mode"    [Path(Change), Integer]                Done,          ON_PATH,             Refused, Nothing,  "change the permissions of {0}";
    32 Access        b"access"         [Path(Read), Integer]                  Done,          Question,            Refused, Nothing,  "look at {0}";
    33 Truncate      b"truncate"       [Channel, Integer]                     Done,          ON_CHANNEL,          Refused, OpenFile, "truncate the file of {0}";
    34 Pipe          b"pipe"           [Unused, Unused]                       NewChannel,    ON_CHANNEL,          Refused, Nothing,  "make a pipe";
    35 Duplicate     b"duplicate"      [Channel, Integer]                     NewChannel,    ON_CHANNEL,          Refused, OpenFile, "duplicate {0}";
    36 Spawn         b"spawn"          [Bytes, Unused]                        Number,        Process,             Refused, Nothing,  "start a process";
    37 Wait          b"wait"           [ProcessId, Integer]                   TextOrNothing, Process,             Refused, Child,    "wait for a process";
    38 Signal        b"signal"         [ProcessId, Integer]                   Done,          Process,             Refused, Child,    "signal a process";
    39 Sleep         b"sleep"          [Unused, Integer]                      Done,          Harmless(SameTurn),  Refused, Nothing,  "sleep";
    40 Environment   b"environment"    [Unused, Unused]                       Text,          Harmless(Recording), Refused, Nothing,  "use its environment";
    41 SetVariable   b"set_variable"   [Bytes, Bytes]                         Done,          Harmless(System),    Refused, Nothing,  "use its environment";
    42 LocalOffset   b"local_offset"   [Integer, Unused]                      Number,        Harmless(Recording), Refused, Nothing,  "ask for the time zone";
    43 Identity      b"identity"       [Unused, Unused]                       Text,          Harmless(Recording), Refused, Nothing,  "ask for its process id, user or host";
    44 CloseOutput   b"close_output"   [Channel, Unused]                      Done,          ON_CHANNEL,          Zero,    Nothing,  "close a channel";
    45 StartCommand  b"start_command"  [Bytes, Unused]                        Done,          Process,             Refused, Nothing,  "run the command `{0}`";
    46 CommandNews   b"command_news"   [Unused, Unused]                       Text,          Process,             Refused, Shell,    "wait for a process";
    47 IsTerminal    b"is_terminal"    [Channel, Unused]                      Number,        ON_CHANNEL,          Zero,    OpenFile, "ask whether {0} is a terminal";
    48 ProcessTimes  b"process_times"  [Unused, Unused]                       Text,          Harmless(System),    Refused, Nothing,  "read the clock";
    49 WriteSome     b"write_some"     [Channel, Bytes]                       Number,        ON_CHANNEL,          Refused, OpenFile, "write to a channel";
    50 Poll          b"poll"           [Bytes, Integer]                       Text,          ON_CHANNEL,          Refused, OpenFile, "wait for a channel or a signal";
    51 SetBlocking   b"set_blocking"   [Channel, Integer]                     Done,          ON_CHANNEL,          Refused, OpenFile, "change whether {0} waits";
    52 CatchSignal   b"catch_signal"   [Integer, Integer]                     Done,          Harmless(System),    Refused, Nothing,  "handle a signal";
    53 Socket        b"socket"         [Bytes, Unused]                        NewChannel,    ON_CHANNEL,          Refused, Nothing,  "make a socket";
    54 SocketPair    b"socket_pair"    [Bytes, Unused]                        NewChannel,    ON_CHANNEL,          Refused, Nothing,  "make a pair of sockets";
    55 Bind          b"bind"           [Channel, Bytes]                       Done,          Outside,             Refused, OpenFile, "give a socket an address";
    56 Listen        b"listen"         [Channel, Integer]                     Done,          Outside,             Refused, OpenFile, "listen for connections";
    57 Accept        b"accept"         [Channel, Unused]                      NewChannel,    Outside,             Refused, OpenFile, "accept a connection";
    58 Connect       b"connect"        [Channel, Bytes]                       Done,          Outside,             Refused, OpenFile, "open a connection";
    59 Shutdown      b"shutdown"       [Channel, Integer]                     Done,          ON_CHANNEL,          Refused, OpenFile, "shut a connection down";
    60 Address       b"address"        [Channel, Integer]                     Text,          ON_CHANNEL,          Refused, OpenFile, "ask for a socket's address";
    61 GetOption     b"get_option"     [Channel, Bytes]                       Number,        ON_CHANNEL,          Refused, OpenFile, "ask for a socket's option";
    62 SetOption     b"set_option"     [Channel, Bytes]                       Done,          ON_CHANNEL,          Refused, OpenFile, "set a socket's option";
    63 SendTo        b"send_to"        [Channel, Bytes]                       Number,        Outside,             Refused, OpenFile, "send a message";
    64 Receive       b"receive"        [Channel, Integer]                     Text,          ON_CHANNEL,          Refused, OpenFile, "receive a message";
    65 LookUpHost    b"look_up_host"   [Bytes, Unused]                        Text,          Outside,             Refused, Nothing,  "look up a host";
    66 LookUpName    b"look_up_name"   [Bytes, Integer]                       TextOrNothing, Outside,             Refused, Nothing,  "look up the name of an address";
    67 Lock          b"lock"           [Channel, Bytes]                       Done,          ON_CHANNEL,          Refused, OpenFile, "lock the file of {0}";
    68 Sync          b"sync"           [Channel, Unused]                      Done,          ON_CHANNEL,          Refused, OpenFile, "write the file of {0} to its disk";
    69 GetTerminal   b"get_terminal"   [Channel, Unused]                      Text,          ON_CHANNEL,          Refused, OpenFile, "ask for the modes of a terminal";
    70 SetTerminal   b"set_terminal"   [Channel, Bytes]                       Done,          ON_CHANNEL,          Refused, OpenFile, "set the modes of a terminal";
    71 DriveTerminal b"drive_terminal" [Channel, Integer]                     Done,          ON_CHANNEL,          Refused, OpenFile, "control a terminal";
    72 SetTimes      b"set_times"      [Path(Change), Bytes]                  Done,          ON_PATH,             Refused, Nothing,  "change the times of {0}";
    73 MakePipe      b"make_pipe"      [Path(ChangeEntry), Integer]           Done,          Outside,             Refused, Nothing,  "make the named pipe {0}";
    74 ChangeOwner   b"change_owner"   [Path(Change), Bytes]                  Done,          Outside,             Refused, Nothing,  "change the owner of {0}";
    75 ChannelOwner  b"channel_owner"  [Channel, Bytes]                       Done,          Outside,             Refused, OpenFile, "change the owner of a file";
    76 ChannelMode   b"channel_mode"   [Channel, Integer]                     Done,          Outside,             Refused, OpenFile, "change the permissions of a file";
    77 CreationMask  b"creation_mask"  [Unused, Integer]                      Number,        Harmless(System),    Refused, Nothing,  "set its mask of permissions";
    78 Groups        b"groups"         [Unused, Unused]                       Text,          Harmless(Recording), Refused, Nothing,  "ask for its groups";
    79 Privileges    b"privileges"     [Bytes, Bytes]                         Number,        Outside,             Refused, Nothing,  "change its {0}";
    80 CallC         b"call_c"         [Bytes, Bytes]                         Text,          Foreign,             Refused, Helper,   "call the C function {0}";
    81 LendToC       b"lend_to_c"      [Channel, Integer]                     Done,          Foreign,             Refused, Helper,   "give {0} to C code";
    82 TakeFromC     b"take_from_c"    [Unused, Integer]                      NewChannel,    Foreign,             Refused, Helper,   "take a descriptor from C code";
    83 NextThread    b"next_thread"    [Bytes, Integer]                       Number,        Harmless(System),    Refused, Nothing,  "choose the next thread";
}

impl Operand {
    pub fn is_text(self) -> bool {
        match self {
            Operand::Bytes | Operand::Path(_) => true,
            Operand::Unused
            | Operand::Channel
            | Operand::ProcessId
            | Operand::Integer
            | Operand::Flags => false,
        }
    }
}

bitflags::bitflags! {
    /// How a file is opened. The library has each as `external _ : int = "constant_open_NAME"`.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct OpenFlags: i64 {
        const WRITE = 1;
        const APPEND = 2;
        const CREATE = 4;
        const TRUNCATE = 8;
        const EXCLUSIVE = 16;
        const READ_TOO = 32;
        const NON_BLOCKING = 64;
        /// The permissions of a new file are counted in units of this.
        const PERMISSION = 1 << 8;
        const _ = !0;
    }
}

impl OpenFlags {
    pub fn permissions(self) -> u32 {
        (self.bits() >> OpenFlags::PERMISSION.bits().ilog2()) as u32
    }
}

/// A request in the form that the log checks and the journal keeps.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub call: Call,
    /// The first operand, or -1 if that is text. It is most often a channel.
    pub channel: i64,
    /// The second operand, or 0 if that is text.
    pub number: i64,
    /// The operands that are text. Two are set apart by a zero byte.
    pub text: &'a [u8],
    /// The longest answer that the machine could hold. It is no part of what is asked.
    pub room: usize,
    /// A read may take more from the file than it gives, as a buffered channel does. The log does not hold this.
    pub reads_ahead: bool,
    /// Without this, a request for which the world is not ready fails with `EAGAIN`. The log does not hold this either.
    pub may_wait: bool,
}

impl<'a> Request<'a> {
    pub fn new(call: Call, channel: i64, number: i64, text: &'a [u8]) -> Request<'a> {
        Request {
            call,
            channel,
            number,
            text,
            room: usize::MAX,
            reads_ahead: true,
            may_wait: true,
        }
    }

    /// The text of each operand. It is empty for one that is a number.
    pub fn texts(&self) -> [&'a [u8]; 2] {
        match self.call.row().operands.map(Operand::is_text) {
            [true, true] => match memchr::memchr(0, self.text) {
                Some(end) => [&self.text[..end], &self.text[end + 1..]],
                None => [self.text, &[]],
            },
            [true, false] => [self.text, &[]],
            [false, _] => [&[], self.text],
        }
    }

    /// These are empty unless the request opens a file.
    pub fn flags(&self) -> OpenFlags {
        match self.call.row().operands {
            [_, Operand::Flags] => OpenFlags::from_bits_retain(self.number),
            _ => OpenFlags::empty(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Number(i64),
    Text(Vec<u8>),
    /// The end of a file, or no such thing.
    Nothing,
    Error(SystemError),
    /// A line has this many bytes, and there is no room for it. Nothing is logged, so it can be asked for again.
    TooLarge(usize),
}

impl Answer {
    /// The answer of a request that gives nothing but success.
    pub const DONE: Answer = Answer::Number(0);

    pub fn is_possible_for(&self, call: Call) -> bool {
        let gives = call.row().gives;
        match self {
            Answer::Number(_) => matches!(gives, Gives::Done | Gives::Number | Gives::NewChannel),
            Answer::Text(_) | Answer::TooLarge(_) => {
                matches!(gives, Gives::Text | Gives::TextOrNothing)
            }
            Answer::Nothing => gives == Gives::TextOrNothing,
            Answer::Error(_) => true,
        }
    }
}
