(* Runs the tests that are written among a module's items, as `let%test` and `let%expect_test`.
   A failure is raised, so that the debugger can go back from it, and the next test still runs. *)

(* What [[%here]] makes of [__POS__]. *)
let here (pos_fname, pos_lnum, pos_cnum, _) = { Lexing.pos_fname; pos_lnum; pos_bol = 0; pos_cnum }

exception Test_failed of string

let _failures = ref 0

(* Reads what the current expect test has printed. *)
let _captured = ref stdin

let _fail (file, line, _, _) name reason =
  if !_failures = 0 then
    at_exit (fun () ->
        prerr_endline ("FAILED " ^ string_of_int !_failures ^ " tests");
        !_flush_formatters (); _exit 2);
  incr _failures;
  prerr_endline ("File \"" ^ file ^ "\", line " ^ string_of_int line ^ ": "
                 ^ (if name = "" then "this test" else name) ^ " " ^ reason)

(* The debugger follows a test by the calls of the next five functions, and of [_compare]. *)
let _starts name = Sys.opaque_identity name
let _ends () = ()
let _has_raised = function
  | Test_failed reason -> reason
  | failure -> "raised " ^ Stdlib.Printexc.to_string failure
let _holds body = if body () then true else false
let _is_false body = ignore (Sys.opaque_identity body); raise (Test_failed "is false")

let test_unit ((file, line, _, _) as place) name body =
  ignore (_starts (if name = "" then file ^ ":" ^ string_of_int line else name));
  (try body () with failure -> _fail place name (_has_raised failure));
  _ends ()

let test place name body =
  test_unit place name (fun () -> if not (_holds body) then _is_false body)

let output _ =
  !_flush_formatters ();
  In_channel.input_all !_captured

(* The lines without their common indent, their trailing spaces, and the blank lines around them. *)
let _normalized text =
  let is_blank line = String.trim line = "" in
  let rec without_blanks = function
    | line :: rest when is_blank line -> without_blanks rest | lines -> lines
  in
  let lines =
    List.rev (without_blanks (List.rev (without_blanks (String.split_on_char '\n' text))))
  in
  let indent line = if is_blank line then max_int else String.index line (String.trim line).[0] in
  let least = List.fold_left (fun least line -> min least (indent line)) max_int lines in
  List.map (fun line -> if is_blank line then ""
             else _repeat (indent line - least) ' ' ^ String.trim line) lines

let _compare line expected printed =
  if printed <> expected then
    let shown text = String.concat "" (List.map (fun line -> "\n    " ^ line) (_normalized text)) in
    raise (Test_failed ("expected, at line " ^ string_of_int line ^ ":" ^ shown expected
                        ^ "\n  but printed:" ^ shown printed))

let _check prepare ((_, line, _, _) as place) expected =
  _compare line (prepare expected) (prepare (output place))

let expect place expected =
  _check (fun text -> String.concat "\n" (_normalized text)) place expected

let expect_exact place expected = _check Fun.id place expected
let unreachable (_, line, _, _) = raise (Test_failed ("reached line " ^ string_of_int line))

let expect_test place name body =
  let path, file = Filename.open_temp_file "expect" "" in
  let finally () = Internal_externals.release_output stdout stderr; close_in !_captured in
  _captured := open_in path;
  Sys.remove path;
  !_flush_formatters ();
  Internal_externals.capture_output file stdout stderr;
  close_out file;
  test_unit place name (fun () -> Fun.protect ~finally (fun () -> body (); expect place ""))
