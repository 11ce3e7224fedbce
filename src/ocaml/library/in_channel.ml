(* Input channels. *)

type t = in_channel

let stdin = stdin
let open_bin = open_in
let open_text = open_in
let open_gen = open_in_gen
let close = close_in
let close_noerr = close_in_noerr
let _with channel f = Fun.protect ~finally:(fun () -> close_noerr channel) (fun () -> f channel)
let with_open_text path f = _with (open_in path) f
let with_open_bin = with_open_text
let with_open_gen flags permissions path f = _with (open_gen flags permissions path) f
let input_char channel = _optional input_char channel
let input_byte channel = _optional input_byte channel
let input_line channel = _optional input_line channel
let input = input
let really_input channel bytes start length = _optional (really_input channel bytes start) length
let really_input_string channel length = _optional (really_input_string channel) length
let input_all channel = _read_up_to channel max_int
let rec fold_lines f sum channel =
  match input_line channel with Some line -> fold_lines f (f sum line) channel | None -> sum
let input_lines channel = _rev_append (fold_lines (fun lines line -> line :: lines) [] channel) []
let seek channel position = seek_in channel (_convert 0 position)
let pos channel = _convert 0L (pos_in channel)
let length channel = _convert 0L (in_channel_length channel)
let set_binary_mode = set_binary_mode_in
let is_binary_mode _ = true
let isatty = _is_terminal
