(* Starting processes and waiting for them, for Unix. Its requests fail with [Sys_error]. *)

type process_status = WEXITED of int | WSIGNALED of int | WSTOPPED of int
type wait_flag = WNOHANG | WUNTRACED

(* The system's number for each of OCaml's signals, which count down from -1. *)
let _signals =
  [ 6; 14; 8; 1; 4; 2; 9; 13; 3; 11; 15; 10; 12; 17; 18; 19; 20; 21; 22; 26; 27; 7; 29; 31; 5; 23;
    24; 25 ]
let _to_system signal = if signal < 0 then List.nth _signals (-1 - signal) else signal
let _of_system signal =
  match List.find_index (( = ) signal) _signals with Some index -> -1 - index | None -> signal

let _spawn program arguments environment streams =
  let channels = List.map (fun (Channel number) -> string_of_int number) streams in
  let variables =
    match environment with
    | Some all -> string_of_int (Array.length all) :: Array.to_list all
    | None -> [ "-1" ]
  in
  _system "spawn"
    (String.concat "\000" (channels @ variables @ (program :: Array.to_list arguments))) 0

(* What a process wrote to the program's own streams comes with the news of its end. If that is long, it comes in
   pieces,
   of which all but the last have no process's number. *)
let rec _wait flags id =
  match _system "wait" id (if List.mem WNOHANG flags then 0 else 1) with
  | exception End_of_file -> (0, WEXITED 0)
  | answer ->
    let start = String.index answer '\n' + 1 in
    let [ ended; code; signal; size ] =
      List.map int_of_string (String.split_on_char ' ' (_sub answer 0 (start - 1)))
    in
    print_string (_sub answer start size);
    prerr_string (_sub answer (start + size) (_length answer - start - size));
    if ended = 0 then _wait flags id
    else (ended, if signal = 0 then WEXITED code else WSIGNALED (_of_system signal))
