//! Breakpoints and watchpoints where what they mean depends on more than a place: a functor's instance, a frame, a
//! reload or a recording.

use crate::support::Folder;

const FUNCTOR: &str = "\
module Stack (Size : sig val most : int end) = struct
  exception Full
  exception Empty
  let check n =
    if n = 0 then raise Empty else if n > Size.most then raise Full else n
end
module Small = Stack (struct let most = 1 end)
module Large = Stack (struct let most = 9 end)
let attempt check n = try check n with _ -> -1
let _ = attempt Large.check 5
let _ = attempt Small.check 0
let _ = attempt Small.check 2
";

fn last_reply(commands: &str) -> serde_json::Value {
    let folder = Folder::new();
    let mut replies = folder.write("a.ml", FUNCTOR).replies("a.ml", commands);
    replies.pop().unwrap()
}

#[test]
fn a_breakpoint_in_one_instance_of_a_functor_passes_over_the_others() {
    assert_eq!(last_reply("break Small.check\nrun\nprint n")["value"], "0");
}

#[test]
fn a_functors_exception_is_caught_by_the_name_of_its_result() {
    assert_eq!(last_reply("catch Small.Full\nrun\nprint n")["value"], "2");
}

#[test]
fn a_deleted_breakpoints_number_is_not_used_again_after_a_reload() {
    let reply = last_reply("break 10\nbreak 11\ndelete 2\nreload\nbreak 12");
    assert_eq!(reply["breakpoints"][0]["number"], 3);
}

#[test]
fn a_recording_keeps_the_moment_and_the_frame_of_a_watchpoint() {
    let folder = Folder::new();
    folder.write(
        "a.ml",
        "let bump count = incr count\n\
         let use () = let mine = ref 10 in bump mine; !mine\n\
         let () = print_int (use ())",
    );
    let commands = "break bump\nrun\nup\nwatch !mine\ndelete 1\nsave a.cekr";
    folder.replies("a.ml", commands);
    let notes = &folder.replies("a.cekr", "continue")[0]["notes"];
    assert_eq!(notes[0], "watchpoint 2: !mine was 10, and is 11");
}
