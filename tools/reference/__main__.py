from tools.reference import FOLDER, build_pages

for name, text in build_pages().items():
    (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
