(* A stand-in for the part of Fmt that finds out what a channel can show. *)

let draws_styles channel =
  let is_dumb = match Sys.getenv_opt "TERM" with None | Some ("" | "dumb") -> true | _ -> false in
  (not is_dumb) && Unix.isatty (Unix.descr_of_out_channel channel)

let names_utf_8 variable =
  let value = String.uppercase_ascii (Option.value (Sys.getenv_opt variable) ~default:"") in
  let starts = List.init (max 0 (String.length value - 4)) Fun.id in
  List.exists (fun start -> String.sub value start 5 = "UTF-8") starts

let setup ?style_renderer ?utf_8 channel =
  let out =
    if channel == stdout then Fmt.stdout
    else if channel == stderr then Fmt.stderr
    else Format.formatter_of_out_channel channel
  in
  Fmt.set_style_renderer out
    (match style_renderer with
     | Some chosen -> chosen
     | None -> if draws_styles channel then `Ansi_tty else `None);
  Fmt.set_utf_8 out
    (match utf_8 with
     | Some chosen -> chosen
     | None -> List.exists names_utf_8 [ "LANG"; "LC_ALL"; "LC_CTYPE" ]);
  out

let setup_std_outputs ?style_renderer ?utf_8 () =
  List.iter (fun channel -> ignore (setup ?style_renderer ?utf_8 channel)) [ stdout; stderr ]
