(* Output channels. *)

type t = out_channel

let stdout = stdout
let stderr = stderr
let open_bin = open_out
let open_text = open_out
let open_gen = open_out_gen
let close = close_out
let close_noerr = close_out_noerr
let with_open_text path f = In_channel._with (open_out path) f
let with_open_bin = with_open_text
let with_open_gen = In_channel.with_open_gen
let output_char = output_char
let output_byte = output_byte
let output_string = output_string
let output_bytes = output_bytes
let output = output
let output_substring = output_substring
let flush = flush
let flush_all = flush_all
let seek = In_channel.seek
let pos = In_channel.pos
let length = In_channel.length
let set_binary_mode = set_binary_mode_out
let set_buffered _ _ = ()
let is_buffered _ = true
let is_binary_mode _ = true
let isatty = _is_terminal
